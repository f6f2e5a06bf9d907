"""Finds a larva anywhere in the image, at any size, angle and polarity.

At each level of an image pyramid, every strong blob is tried as the trunk of a larva about 60
pixels long. The clearest lines that leave the blob are traced to their ends, and kept if the
whole looks like a larva.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.tail._likeness import Larva, judge
from analysis.tail._ridge import Image, Level, sample

_SEEDS = 16  # Per level and polarity.
_MAX_SIDE_PX = 1300  # Of the finest level. A larva under about 3% of the image is not found.
_MAX_FRAMES = 11


def find_larvae(frames: Sequence[Image]) -> Iterator[Larva]:
    """The few likeliest larvae, best first. Later ones are looked for only if they are asked for.

    The median of the frames shows the tail at rest, without whatever moves behind it. Their mean
    comes next, as it evens out a moving grating better. Then single frames, for a larva that is
    hardly ever at rest.
    """
    spread = frames[:: math.ceil(len(frames) / _MAX_FRAMES)]
    views = [frames[0], frames[-1]][: len(frames)]
    if len(spread) >= 3:
        views[:0] = np.sort(spread, axis=0)[len(spread) // 2], np.mean(spread, axis=0)
    for view in views:
        yield from sorted(_search(view.astype(np.float32)), key=lambda larva: -larva.score)[:4]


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
            for seed in _blobs(signed):
                for heading in _headings(signed, seed):
                    if larva := judge(pixels, signed, seed, heading, polarity):
                        base, tip = larva.base * shrink + centre, larva.tip * shrink + centre
                        yield Larva(larva.score * shrink, base, tip, polarity)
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
    strength = sample(smooth, points[:, None])[:, 0] - np.quantile(ring, 0.8, axis=1)
    return [complex(point) for point in points[np.argsort(-strength)[:_SEEDS]]]


def _headings(signed: Level, seed: complex) -> list[complex]:
    """Up to two directions in which a line leaves `seed`."""
    headings = np.exp(2j * np.pi * np.arange(64) / 64)
    along = np.arange(6.0, 26.0, 2.0)
    left, middle, right = (
        sample(signed, seed + headings[:, None] * (along + aside)) for aside in (-4j, 0, 4j)
    )
    strength = np.sqrt(np.maximum(middle - np.maximum(left, right), 0)).mean(axis=1)
    peaks = np.flatnonzero(
        (strength > np.roll(strength, 1))
        & (strength >= np.roll(strength, -1))
        & (strength > max(0.6 * strength.max(), 1.5 * strength.mean()))
    )
    return [complex(headings[peak]) for peak in peaks[np.argsort(-strength[peaks])[:2]]]
