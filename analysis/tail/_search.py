"""Finds a larva anywhere in the image, at any size, angle and polarity.

At each level of an image pyramid, every strong blob is tried as the trunk of a larva about 60
pixels long. The clearest lines that leave the blob are traced to their ends, and kept if the
whole looks like a larva: a thick end, from which a line tapers to a free tip. Edges, scratches,
fibres and dust each lack one of those.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.tail._ridge import Image, sample, straighten, trace_ridge

Level = NDArray[np.float32]

_SEEDS = 16  # Per level and polarity.
_MAX_SIDE_PX = 1300  # Of the finest level. A larva under about 3% of the image is not found.
_STEP_PX = 2.0
_WIDTHS_PX = np.interp(np.arange(41), [0, 8, 24], [4.5, 3.0, 2.2])
_HEAD_STEPS = 20  # How far to look beyond the blob for the snout.
_ACROSS_PX = np.arange(-11.0, 12.0)
_BASE, _TIP = 0.36, 0.97  # The tail line's ends, as shares of the length from the snout.


class Larva(NamedTuple):
    score: float
    base: complex  # x + iy, in pixels.
    tip: complex
    polarity: int


def find_larva(frames: Sequence[Image]) -> Iterator[Larva]:
    """The few likeliest larvae, best first."""
    views = [frames[0]] if len(frames) < 3 else [np.median(np.array(frames[:11]), axis=0)]
    found = [larva for view in views for larva in _search(view.astype(np.float32))]
    yield from sorted(found, key=lambda larva: -larva.score)[:3]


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
                    if larva := _judge(pixels, signed, seed, heading, polarity):
                        yield larva._replace(
                            base=larva.base * shrink + centre, tip=larva.tip * shrink + centre
                        )
        shrink *= math.sqrt(2)


def _blobs(signed: Level) -> list[complex]:
    """The strongest local maxima of a difference of Gaussians, with long edges marked down."""
    import cv2

    smooth = cv2.GaussianBlur(signed, (0, 0), 2.0)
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


def _judge(
    pixels: Image, signed: Level, seed: complex, heading: complex, polarity: int
) -> Larva | None:
    """The larva whose tail leaves `seed` along `heading`, if that is what lies there."""
    reach = heading * _STEP_PX * (len(_WIDTHS_PX) - 1)
    points, heights, noise = trace_ridge(pixels, seed, reach, polarity, _WIDTHS_PX)
    needed = max(0.15 * np.median(heights[4:14]), 2.0 * np.median(noise))
    tip = int(np.argmax(np.cumsum(np.where(heights > needed, 1.0, -1.5))))
    if not 12 <= tip < len(points) - 3:
        return None

    forward = (points[0] - points[5]) / abs(points[0] - points[5])
    head = points[0] + forward * _STEP_PX * np.arange(_HEAD_STEPS, 0, -1)
    spine = np.concatenate([head, points[: tip + 1]])
    profiles = straighten(signed, spine, _ACROSS_PX)
    ground = np.maximum(profiles[:, :3].mean(axis=1), profiles[:, -3:].mean(axis=1))
    body = np.maximum(profiles[:, 4:-4] - ground[:, None], 0)
    mass = body.sum(axis=1)
    height, width = signed.shape
    inside = (spine.real > -1) & (spine.real < width) & (spine.imag > -1) & (spine.imag < height)
    mass[~inside] = 0
    thick = 0.35 * mass[_HEAD_STEPS - 2 : _HEAD_STEPS + 3].mean()
    snout = _HEAD_STEPS - int(
        np.argmax(np.cumsum(np.where(mass[_HEAD_STEPS::-1] > thick, 1.0, -0.7)))
    )
    length = len(spine) - 1 - snout
    if snout < 2 or not 20 <= length <= 44:
        return None

    front, middle, rear = (part.mean() for part in np.array_split(mass[snout:], 3))
    tail = slice(max(snout + round(_BASE * length) - _HEAD_STEPS, 0), tip + 1)
    clarity = heights[tail].mean() / (noise[tail].mean() + 100)
    base, end = np.interp(snout + length * np.array([_BASE, _TIP]), np.arange(len(spine)), spine)
    straightness = abs(end - base) / ((_TIP - _BASE) * length * _STEP_PX)
    if front < 1.25 * middle or middle < 1.1 * rear or front < 2 * rear:
        return None
    if clarity < 3 or straightness < 0.7:
        return None
    score = heights[tail].mean() * min(front / (rear + 1), 5) * min(clarity, 8) * straightness**4
    return Larva(float(score), complex(base), complex(end), polarity)
