"""What the tracker needs to know about one larva under one camera, learnt from a few frames."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis._errors import InputError
from analysis.tail._ridge import (
    Floats,
    Image,
    Ridge,
    as_bytes,
    clear_until,
    continuity,
    straighten,
    trace_ridge,
)
from analysis.tail._search import find_larvae
from analysis.tail._settings import SEGMENTS

Line = tuple[float, float, float, float]

_STATIONS = 2 * SEGMENTS + 1
_MIN_LENGTH_PX = 12.0
_MAX_FRAMES = 24
_WIDTHS = (0.04, 0.07, 0.12, 0.2)  # Guesses at the base, as shares of the line's length.
_WIDEST = 0.25
_TAPER = np.linspace(1.0, 0.5, _STATIONS)


@dataclass(frozen=True)
class TailCalibration:
    """Plain values: `TailCalibration(**stored)` rebuilds it from its JSON."""

    line_px: Line  # Base, then tip, as given or found.
    base_px: tuple[float, float]  # The line's base, moved onto the midline.
    length_px: float  # Tracked. Less than the line's, if that runs on past the visible tip.
    polarity: int  # 1 for a bright larva, −1 for a dark one.
    widths_px: tuple[float, ...]  # At the base and after each half segment.
    contrasts: tuple[float, ...]  # At the same stations, in grey levels.

    def __post_init__(self) -> None:
        sizes = {"line_px": 4, "base_px": 2, "widths_px": _STATIONS, "contrasts": _STATIONS}
        for name, size in sizes.items():
            values = tuple(float(value) for value in getattr(self, name))
            if len(values) != size or not all(abs(value) < 1e9 for value in values):
                raise InputError(f"The tail calibration's {name} must be {size} finite numbers.")
            object.__setattr__(self, name, values)
        if not (1 <= self.length_px < 1e9 and min(self.widths_px) > 0 and abs(self.polarity) == 1):
            raise InputError(
                "The tail calibration needs a positive length and widths, and polarity 1 or -1."
            )

    @property
    def heading_rad(self) -> float:
        """The direction of the line, from which the tail's angle is measured."""
        x0, y0, x1, y1 = self.line_px
        return math.atan2(y1 - y0, x1 - x0)


def calibrate_tail(
    frames: Sequence[Image], line_px: Sequence[float] | None = None
) -> TailCalibration | None:
    """Learns the tail's place, polarity, width and contrast. Returns None if there is no larva.

    `frames` are grey, uint8 or uint16, and best spread in time; some may be blank or
    in mid-bout.
    `line_px` is x0, y0, x1, y1 from base to tip; one that is clearly the wrong way round is
    turned. Without it, the larva is searched for.
    """
    if not len(frames):
        return None
    chosen = np.linspace(0, len(frames) - 1, min(len(frames), _MAX_FRAMES)).round()
    frames = [frames[int(index)] for index in chosen]
    for frame in frames:
        as_bytes(frame)
        if (frame.shape, frame.dtype) != (frames[0].shape, frames[0].dtype):
            raise InputError("The frames differ in size or depth. Give frames of one recording.")
    # Blank frames, from before the light was on, would outvote those that show the larva.
    spreads = np.array([frame[::2, ::2].std() for frame in frames])
    frames = [frames[index] for index in np.flatnonzero(spreads >= 0.25 * spreads.max())]
    if line_px is not None:
        base, tip = _checked(line_px, frames[0].shape)
        forward = _calibrate_line(frames, base, tip, (-1, 1))
        if forward is None or _thickens(frames, forward):
            backward = _calibrate_line(frames, tip, base, (-1, 1))
            if backward is not None and not _thickens(frames, backward):
                return backward
        return forward
    for larva in find_larvae(frames):
        # The search sees a coarse image, in which the tail's faint tip is lost.
        tip = larva.base + 1.08 * (larva.tip - larva.base)
        if found := _calibrate_line(frames, larva.base, tip, (larva.polarity,)):
            return _with_tracked_line(found, frames[0].shape)
    return None


def _with_tracked_line(found: TailCalibration, shape: tuple[int, ...]) -> TailCalibration:
    """With the line on the part that is tracked, as far as that lies inside the image."""
    ends = np.array(found.base_px) + np.outer(
        np.linspace(0, found.length_px, 101), [np.cos(found.heading_rad), np.sin(found.heading_rad)]
    )
    inside = ends[((ends >= 0) & (ends <= np.array(shape[::-1]) - 1)).all(axis=1)].round(2)
    return replace(found, line_px=(*inside[0], *inside[-1])) if len(inside) > 50 else found


def _thickens(frames: Sequence[Image], found: TailCalibration) -> bool:
    """Whether the far end is much the heavier one, as it is when a line is drawn tip first."""
    widths_px = np.full(_STATIONS, max(found.widths_px[0], found.length_px / 12))
    reach = cmath.rect(found.length_px, found.heading_rad)
    ridges = _trace_all(frames, complex(*found.base_px), reach, found.polarity, widths_px)
    heights = np.median(ridges.heights, axis=0)
    return bool(np.median(heights[-7:]) > 1.4 * np.median(heights[:7]))


def _checked(line_px: Sequence[float], shape: tuple[int, ...]) -> tuple[complex, complex]:
    text = ",".join(f"{value:g}" for value in line_px)
    if len(line_px) != 4 or not all(map(math.isfinite, line_px)):
        raise InputError(f"The tail line {text} is not four numbers. Give X0,Y0,X1,Y1 in pixels.")
    base, tip = complex(line_px[0], line_px[1]), complex(line_px[2], line_px[3])
    height, width = shape
    if not all(-1 <= end.real <= width and -1 <= end.imag <= height for end in (base, tip)):
        raise InputError(
            f"The tail line {text} is off the image, which is {width} x {height} pixels. "
            "Put both of its ends inside."
        )
    if abs(tip - base) < _MIN_LENGTH_PX:
        raise InputError(
            f"The tail line {text} is {abs(tip - base):.3g} pixels long and must be at least "
            f"{_MIN_LENGTH_PX:g}. Draw it from the base of the tail to its tip."
        )
    return base, tip


def _trace_all(
    frames: Sequence[Image], base: complex, reach: complex, polarity: int, widths_px: Floats
) -> Ridge:
    """A ridge whose arrays are (frames, stations)."""
    ridges = [trace_ridge(frame, base, reach, polarity, widths_px) for frame in frames]
    return Ridge(*map(np.array, zip(*ridges, strict=True)))


def _calibrate_line(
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
    if share < 0.4 or share * abs(reach) < _MIN_LENGTH_PX - 1:
        return None
    along = np.linspace(0, 1, _STATIONS)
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
    widths_px = near_px + (middle_px - near_px) * (np.arange(_STATIONS) - 3) / 7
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
    return (nearly_always if nearly_always >= 0.7 * usual else usual) / (_STATIONS - 1)


def _last_clear(heights: Floats, noise: float) -> int:
    needed = max(0.15 * float(np.median(heights[:SEGMENTS])), 2.5 * noise, 1.0)
    last = clear_until(heights > needed, 1.01)
    # The very tip fades out within a station or two, and would make the angle noisy.
    while last > SEGMENTS and heights[last] < 0.6 * np.median(heights[last - 4 : last]):
        last -= 1
    return last
