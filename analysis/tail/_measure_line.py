"""Measures the tail that lies along a roughly drawn line: its place, width and contrast."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.tail._calibration import STATIONS, TailCalibration
from analysis.tail._line import MIN_LENGTH_PX
from analysis.tail._ridge import (
    Floats,
    Image,
    Ridge,
    clear_until,
    continuity,
    straighten,
    trace_ridge,
)
from analysis.tail._settings import SEGMENTS

_WIDTHS = (0.04, 0.07, 0.12, 0.2)  # Guesses at the base, as shares of the line's length.
_WIDEST = 0.25
_STRAIGHT_RAD = 0.04  # How much more a resting tail may bend than it does at its straightest.
_TAPER = np.linspace(1.0, 0.5, STATIONS)


def _resting(frames: Sequence[Image], found: TailCalibration) -> dict[int, complex]:
    """The tail's chord in each of the frames in which it is straightest, by the frame's index."""
    reach = cmath.rect(found.length_px, found.heading_rad)
    base, widths_px = complex(*found.base_px), np.array(found.widths_px)
    points = _trace_all(frames, base, reach, found.polarity, widths_px).points
    chords = points[:, -1] - points[:, 0]
    bends = np.abs(np.angle(np.diff(points[:, ::2]) / chords[:, None])).mean(axis=1)
    straight = np.flatnonzero(bends <= bends.min() + _STRAIGHT_RAD)
    return {int(index): complex(chords[index]) for index in straight}


def resting_frames(frames: Sequence[Image], found: TailCalibration) -> list[Image]:
    return [frames[index] for index in _resting(frames, found)]


def resting_chord(frames: Sequence[Image], found: TailCalibration) -> complex:
    """From the base to the tip of the resting tail."""
    reach = cmath.rect(found.length_px, found.heading_rad)
    turns_rad = [cmath.phase(chord / reach) for chord in _resting(frames, found).values()]
    return reach * cmath.rect(1, float(np.median(turns_rad)))


def with_tracked_line(found: TailCalibration, shape: tuple[int, ...]) -> TailCalibration:
    """With the line on the part that is tracked, as far as that lies inside the image."""
    ends = np.array(found.base_px) + np.outer(
        np.linspace(0, found.length_px, 101), [np.cos(found.heading_rad), np.sin(found.heading_rad)]
    )
    inside = ends[((ends >= 0) & (ends <= np.array(shape[::-1]) - 1)).all(axis=1)].round(2)
    return replace(found, line_px=(*inside[0], *inside[-1])) if len(inside) > 50 else found


def thickens(frames: Sequence[Image], found: TailCalibration) -> bool:
    """Whether the far end is much the heavier one, as it is when a line is drawn tip first."""
    widths_px = np.full(STATIONS, max(found.widths_px[0], found.length_px / 12))
    reach = cmath.rect(found.length_px, found.heading_rad)
    ridges = _trace_all(frames, complex(*found.base_px), reach, found.polarity, widths_px)
    heights = np.median(ridges.heights, axis=0)
    return bool(np.median(heights[-7:]) > 1.4 * np.median(heights[:7]))


def _trace_all(
    frames: Sequence[Image], base: complex, reach: complex, polarity: int, widths_px: Floats
) -> Ridge:
    """A ridge whose arrays are (frames, stations)."""
    ridges = [trace_ridge(frame, base, reach, polarity, widths_px) for frame in frames]
    return Ridge(*map(np.array, zip(*ridges, strict=True)))


def measure_line(
    frames: Sequence[Image], base: complex, tip: complex, polarities: Sequence[int]
) -> TailCalibration | None:
    reach = tip - base
    for guesses in _WIDTHS, _WIDTHS[:2]:
        start, polarity, widths_px = _lock_on(frames, base, reach, polarities, guesses)
        for _ in range(2):
            ridges = _trace_all(frames, start, reach, polarity, widths_px)
            widths_px = _widths_px(frames, ridges, polarity, widths_px, abs(reach))
            aside = float(np.median(((ridges.points[:, 0] - base) / reach).imag))
            start = base + 1j * reach * aside
        # Anything wider is what the larva lies in, such as a lit channel, so look more closely.
        if widths_px[0] < _WIDEST * abs(reach):
            break
    ridges = _trace_all(frames, start, reach, polarity, widths_px)
    share = _visible_share(ridges)
    if share < 0.4 or share * abs(reach) < MIN_LENGTH_PX - 1:
        return None
    along = np.linspace(0, 1, STATIONS)
    widths_px = np.interp(along * share, along, widths_px)
    ridges = _trace_all(frames, start, reach * share, polarity, widths_px)
    contrasts = np.median(ridges.heights, axis=0)
    if contrasts.mean() < max(2.8 * np.median(ridges.noise.mean(axis=1)), 2.0):
        return None
    if np.median([continuity(heights) for heights in ridges.heights]) < 0.4:
        return None
    return TailCalibration(
        line_px=(base.real, base.imag, tip.real, tip.imag),
        base_px=(round(start.real, 2), round(start.imag, 2)),
        length_px=round(abs(reach) * share, 2),
        polarity=polarity,
        widths_px=tuple(widths_px.round(2)),
        contrasts=tuple(np.maximum(contrasts, 0.2 * np.median(contrasts)).round(2)),
    )


def _lock_on(
    frames: Sequence[Image],
    base: complex,
    reach: complex,
    polarities: Sequence[int],
    widths: Sequence[float],
) -> tuple[complex, int, Floats]:
    """The base, polarity and widths that give the clearest ridge along a roughly drawn line."""
    few = frames[:: math.ceil(len(frames) / 6)]

    def clarity(guess: tuple[complex, int, Floats]) -> float:
        start, polarity, widths_px = guess
        ridges = _trace_all(few, start, reach, polarity, widths_px)
        strayed = abs(ridges.points[:, 0].mean() - base) / abs(reach)
        # Any width beyond the tail's own sees its full height, so the narrower is preferred.
        return float(np.sqrt(ridges.heights).mean() * widths_px[0] ** -0.1 * (1 - strayed))

    guesses = [
        (base + 1j * reach * aside, polarity, np.maximum(abs(reach) * width * _TAPER, 1.5))
        for polarity in polarities
        for width in widths
        for aside in (0.0, -0.06, 0.06, -0.12, 0.12)
    ]
    return max(guesses, key=clarity)


def _widths_px(
    frames: Sequence[Image], ridges: Ridge, polarity: int, guess_px: Floats, length_px: float
) -> Floats:
    """A linear taper through the full widths at half height of the tail's first two thirds."""
    offsets_px = np.linspace(-2.5, 2.5, 61) * guess_px[0]
    profiles = polarity * np.median(
        [
            straighten(frame.astype(np.float32), points, offsets_px)
            for frame, points in zip(frames[:8], ridges.points, strict=False)
        ],
        axis=0,
    )
    measured_px = []
    for profile in profiles[:7].mean(axis=0), profiles[7:14].mean(axis=0):
        ground = max(np.median(profile[:12]), np.median(profile[-12:]))
        above = profile[12:-12] > (ground + profile[20:-20].max()) / 2
        measured_px.append(above.sum() * (offsets_px[1] - offsets_px[0]))
    near_px, middle_px = measured_px
    middle_px = np.clip(middle_px, 0.6 * near_px, near_px)
    widths_px = near_px + (middle_px - near_px) * (np.arange(STATIONS) - 3) / 7
    # The tip is given more than its resting width, because it blurs when it moves.
    least_px = max(0.7 * middle_px, length_px / 32, 1.5)
    return np.asarray(np.minimum(np.maximum(widths_px, least_px), _WIDEST * length_px))


def _visible_share(ridges: Ridge) -> float:
    """How much of the traced length is tail that can be relied on."""
    overall, noise = ridges.heights.mean(axis=1), float(np.median(ridges.noise))
    present = ridges.heights[overall >= 0.5 * np.median(overall)]
    usual, nearly_always = (_last_clear(np.quantile(present, q, axis=0), noise) for q in (0.5, 0.2))
    # A scratch can carry on from the resting tip, but not from the tip of a bent tail. What cuts
    # off far more than a tip is something that passes over the tail.
    return (nearly_always if nearly_always >= 0.7 * usual else usual) / (STATIONS - 1)


def _last_clear(heights: Floats, noise: float) -> int:
    needed = max(0.25 * float(np.median(heights[:SEGMENTS])), 2.5 * noise, 1.0)
    last = clear_until(heights > needed, 1.01)
    # The very tip fades out within a station or two, and would make the angle noisy.
    while last > SEGMENTS and heights[last] < 0.6 * np.median(heights[last - 4 : last]):
        last -= 1
    return last
