"""Whether a line that leaves a blob is a larva: a thick, symmetrical body, from which an unbroken
line tapers to a free tip. Edges, scratches, fibres and dust each lack some part of that.

Sizes are in pixels of a pyramid level at which the larva is 40 to 90 pixels long.
"""

import math
from typing import NamedTuple, SupportsFloat

import numpy as np

from analysis.tail._ridge import (
    Floats,
    Image,
    Level,
    clear_until,
    continuity,
    middle,
    straighten,
    trace_ridge,
)

_STEP_PX = 2.0
_WIDTHS_PX = np.interp(np.arange(41), [0, 8, 24], [4.5, 3.0, 2.2])
_HEAD_STEPS = 20  # How far to look beyond the blob for the snout.
_ACROSS_PX = np.arange(-11, 12, dtype=np.float64)
_BASE = 0.36  # Where the tail begins, just behind the swim bladder, as a share of the length.
_LEAST_NOISE = 100.0  # Of a level's range of 65535. A drawn or compressed ground has none.


class Larva(NamedTuple):
    score: float  # Higher for a likelier, larger and clearer one.
    base: complex  # x + iy, in pixels.
    tip: complex
    polarity: int
    likeness: float  # 0 to 1.


def judge(
    pixels: Image, signed: Level, seed: complex, heading: complex, polarity: int
) -> Larva | None:
    """The larva whose tail leaves `seed` along `heading`, if that is what lies there."""
    reach = heading * _STEP_PX * (len(_WIDTHS_PX) - 1)
    points, heights, noise = trace_ridge(pixels, seed, reach, polarity, _WIDTHS_PX)
    needed = max(0.15 * middle(heights[6:18]), 2.2 * middle(noise))
    tip = clear_until(heights > needed, 1.5)
    if not 12 <= tip < len(points) - 3:
        return None

    forward = (points[0] - points[5]) / abs(points[0] - points[5])
    head = points[0] + forward * _STEP_PX * np.arange(_HEAD_STEPS, 0, -1)
    spine = np.concatenate([head, points[: tip + 1]])
    profiles = straighten(signed, spine, _ACROSS_PX)
    ground = np.maximum(profiles[:, :3].mean(axis=1), profiles[:, -3:].mean(axis=1))
    body = np.maximum(profiles[:, 4:-4] - ground[:, None], 0)
    height, width = signed.shape
    inside = (spine.real > -1) & (spine.real < width) & (spine.imag > -1) & (spine.imag < height)
    mass = body.sum(axis=1) * inside
    thick = 0.3 * mass[_HEAD_STEPS - 2 : _HEAD_STEPS + 3].mean()
    snout = _HEAD_STEPS - clear_until(mass[_HEAD_STEPS::-1] > thick, 0.7)
    length = len(spine) - 1 - snout
    if snout < 2 or not 20 <= length <= 44:
        return None
    mass, body, spine = mass[snout:], body[snout:], spine[snout:]
    first = round(_BASE * length)
    cut_off = not inside[snout - 2]
    if cut_off:  # By the image's edge, so the tail may be most of what is in view.
        first = min(max(clear_until(mass > 3.5 * middle(mass)) + 2, 2), first)

    tail = slice(max(snout + first - _HEAD_STEPS, 0), tip + 1)
    if not (taper := _taper_likeness(mass, cut_off)):
        return None
    sides = np.delete(profiles[snout + first :], np.s_[7:-7], axis=1)
    contrast = middle(heights[tail])
    likeness = (
        _ramp(contrast / (noise[tail].mean() + _LEAST_NOISE), 2.5, 6.0)
        * _ramp(contrast / (np.median(np.abs(sides[3:] - sides[:-3])) + _LEAST_NOISE), 2.5, 6.0)
        * _ramp(continuity(heights[tail]), 0.4, 0.65)
        * _ramp(abs(spine[-1] - spine[0]) / (length * _STEP_PX), 0.65, 0.88)
        * taper
        * _head_likeness(body[: length // 3], length, cut_off)
    )
    # What fills the view is probably what the camera was aimed at, so it is asked less of.
    if likeness < np.interp(length * _STEP_PX / max(height, width), [0.2, 0.5], [0.6, 0.2]):
        return None
    # The line follows the body's axis, which a tail caught in mid-beat does not.
    axis = spine[first + 3] - spine[max(first - 5, 0)]
    chord = spine[-1] - spine[first]
    direction = chord if abs(np.angle(chord / axis)) < 0.25 else axis
    end = spine[first] + direction / abs(direction) * (length - first) * _STEP_PX
    score = likeness * math.sqrt(contrast) * length
    return Larva(score, complex(spine[first]), complex(end), polarity, likeness)


def _ramp(value: SupportsFloat, none: float, full: float) -> float:
    """From 0 at `none` to 1 at `full`."""
    return min(max((float(value) - none) / (full - none), 0.0), 1.0)


def _taper_likeness(mass: Floats, cut_off: bool) -> float:
    """1 if the cross-section, given from snout to tip, falls steadily."""
    front, centre, rear = (part.mean() + _LEAST_NOISE for part in np.array_split(mass, 3))
    tail = mass[len(mass) // 3 :]
    swelling = np.maximum(tail[2:] - tail[:-2], 0).sum() / (centre + rear)
    return (
        _ramp(front / centre, 1.1, 1.5 if cut_off else 2.3)
        * _ramp(centre / rear, 1.0, 1.4)
        * _ramp(centre / rear, 30.0, 6.0)
        * _ramp(swelling, 3.5, 1.5)
    )


def _head_likeness(head: Level, length: int, cut_off: bool) -> float:
    """1 if the front third, shaped (along, across), is slender, solid and symmetrical."""
    mass = head.sum(axis=1) + 1
    slender = _ramp(mass.sum() / (head.max(axis=1).sum() + 1) / (length * _STEP_PX), 0.18, 0.12)
    if cut_off:
        return 0.7 * slender
    solid = _ramp(np.quantile(mass, 0.3) / mass.mean(), 0.3, 0.65)
    return slender * solid * _ramp(np.minimum(head, head[:, ::-1]).sum() / mass.sum(), 0.55, 0.85)
