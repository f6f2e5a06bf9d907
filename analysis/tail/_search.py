"""Finds a larva anywhere in the image, at any size, angle and polarity.

At each level of an image pyramid, every strong blob is tried as the trunk of a larva about 60
pixels long. The clearest lines that leave the blob are traced to their ends, and kept if the
whole looks like a larva.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.tail._larva_shape import Larva, judge
from analysis.tail._ridge import Image, Level, sample

_SEEDS = 16  # Per level and polarity.
_MAX_SIDE_PX = 1300  # Of the finest level. A larva under about 3% of the image is not found.
_MAX_FRAMES = 11
_CONVINCING = 0.6
_HEADINGS = np.exp(2j * np.pi * np.arange(64) / 64)
# (left, middle and right; headings; distances)
_RAYS = _HEADINGS[:, None] * (np.arange(6.0, 26.0, 2.0) + np.array([-4j, 0, 4j])[:, None, None])


def _views(frames: Sequence[Image]) -> Iterator[Level]:
    """Pictures in which to look for the larva, best first.

    The median of the frames shows the tail at rest, without whatever moves behind it. Their mean
    comes next, as it evens out a moving grating better. Then single frames, for a larva that is
    hardly ever at rest.
    """
    spread = frames[:: math.ceil(len(frames) / _MAX_FRAMES)]
    if len(spread) >= 3:
        yield _median(spread).astype(np.float32)
        yield np.mean(spread, axis=0, dtype=np.float32)
    for frame in [frames[0], frames[-1]][: len(frames)]:
        yield frame.astype(np.float32)


def _median(frames: Sequence[Image]) -> Image:
    """By exchanging whole frames, which is many times quicker than sorting each pixel."""
    ranked = list(frames)
    for settled in range(len(ranked) // 2 + 1):
        for index in range(len(ranked) - 1, settled, -1):
            pair = ranked[index - 1 : index + 1]
            ranked[index - 1 : index + 1] = np.minimum(*pair), np.maximum(*pair)
    return ranked[len(ranked) // 2]


def find_larvae(frames: Sequence[Image]) -> Iterator[tuple[Level, list[Larva]]]:
    """Views of the frames, each with all that looks like a larva in it, best first.

    One larva may be listed at several scales. Later views are searched only if they are asked for,
    or if the earlier ones are unconvincing, as when the larva is in few of the frames.
    """
    doubtful = []
    for view in _views(frames):
        larvae = sorted(_search(view), key=lambda larva: -larva.score)
        if larvae and larvae[0].likeness >= _CONVINCING:
            yield view, larvae
        elif larvae:
            doubtful.append((view, larvae))
    yield from sorted(doubtful, key=lambda found: -found[1][0].score)


def _search(image: Level) -> Iterator[Larva]:
    import cv2

    low, high = float(image.min()), float(image.max())
    if high - low < 4:
        return
    image = (image - low) * np.float32(65535 / (high - low))
    height, width = image.shape
    shrink = max(1.0, max(height, width) / _MAX_SIDE_PX)
    while max(height, width) / shrink >= 40 and min(height, width) / shrink >= 8:
        level = np.asarray(
            cv2.resize(image, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
        )
        pixels = level.clip(0, 65535).astype(np.uint16)
        centre = (shrink - 1) / 2 * (1 + 1j)
        for polarity in (-1, 1):
            signed = level * np.float32(polarity)
            for seed, heading in _headings(signed, _blobs(signed)):
                if larva := judge(pixels, signed, seed, heading, polarity):
                    base, tip = larva.base * shrink + centre, larva.tip * shrink + centre
                    yield larva._replace(score=larva.score * shrink, base=base, tip=tip)
        shrink *= math.sqrt(2)


def _blobs(signed: Level) -> list[complex]:
    """The strongest local maxima of a difference of Gaussians, with long edges marked down."""
    import cv2

    smooth = np.asarray(cv2.GaussianBlur(signed, (0, 0), 2.0), np.float32)
    response = smooth - cv2.GaussianBlur(smooth, (0, 0), 3.5)
    y, x = np.nonzero((response == cv2.dilate(response, np.ones((7, 7)))) & (response > 200))
    if not len(x):
        return []
    points = (x + 1j * y)[np.argsort(-response[y, x])[:4000]]
    ring = sample(smooth, points[:, None] + 8 * np.exp(2j * np.pi * np.arange(16) / 16))
    strength = sample(smooth, points[:, None])[:, 0] - np.sort(ring, axis=1)[:, 12]
    return [complex(point) for point in points[np.argsort(-strength)[:_SEEDS]]]


def _headings(signed: Level, seeds: list[complex]) -> Iterator[tuple[complex, complex]]:
    """Each seed, with up to two directions in which a line leaves it."""
    if not seeds:
        return
    points = np.add.outer(seeds, _RAYS).reshape(len(seeds), -1)
    left, middle, right = sample(signed, points).reshape(-1, *_RAYS.shape).swapaxes(0, 1)
    strength = np.sqrt(np.maximum(middle - np.maximum(left, right), 0)).mean(axis=2)
    least = np.maximum(0.6 * strength.max(axis=1), 1.5 * strength.mean(axis=1))[:, None]
    strength *= (
        (strength > np.roll(strength, 1, axis=1))
        & (strength >= np.roll(strength, -1, axis=1))
        & (strength > least)
    )
    for seed, peaks in zip(seeds, strength, strict=True):
        for peak in np.argsort(-peaks)[:2]:
            if peaks[peak]:
                yield seed, complex(_HEADINGS[peak])
