"""Learns one larva from a few frames, along a given line or wherever the search finds it."""

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis._errors import InputError
from analysis.tail._calibration import Line, TailCalibration
from analysis.tail._head import Pose, find_head
from analysis.tail._larva_shape import Larva
from analysis.tail._line import Ends, checked, lies_along, refusal, touches
from analysis.tail._measure_line import (
    measure_line,
    resting_chord,
    resting_frames,
    thickens,
    with_tracked_line,
)
from analysis.tail._ridge import Image
from analysis.tail._search import find_larvae
from analysis.tail._steady import evenly_lit, steadied

_TRIED = 4  # Of the search's finds in each view.
_CLEAR = 0.85  # The likeness asked of a larva that only one frame shows.
_ASKEW_RAD = 0.45  # From a line to the resting tail that it is drawn on, at most.


def calibrate_tail(
    frames: Sequence[Image], line_px: Sequence[float] | None = None
) -> TailCalibration | None:
    """Learns the tail's place, polarity, width and contrast. Returns None if there is no larva.

    `frames` are grey, uint8 or uint16, in order, and best spread in time. Some may be blank, dim
    or in mid-bout. If the larva slips, its place is that in the first of them.
    `line_px` is x0, y0, x1, y1 from base to tip; one that is clearly the wrong way round is
    turned, and one that misses a larva in view raises InputError. Without it, the larva is
    searched for.
    """
    if not len(frames):
        return None
    lit = evenly_lit(frames)
    return _searched(lit) if line_px is None else _along(lit, checked(line_px, lit[0].shape))


def _along(frames: list[Image], line: Ends) -> TailCalibration | None:
    refused = None
    for steady, pose in _steadyings(frames, line):
        try:
            if found := _checked_along(steady, pose, line):
                return found
        except InputError as error:
            refused = refused or error
    if refused:
        raise refused
    return None


def _steadyings(frames: list[Image], line: Ends) -> Iterator[tuple[list[Image], Pose]]:
    """A line is drawn on the first frame as a rule, but may fit only after a slip. And what seemed
    to be a slip may have been a grating that moved behind the head."""
    yield (first := steadied(frames, frames[0], line))
    if (last := steadied(frames, frames[-1], line))[0] is not frames:
        yield last
    if first[0] is not frames:
        yield frames, Pose()


def _checked_along(frames: list[Image], pose: Pose, line: Ends) -> TailCalibration | None:
    """The agarose's edge is as good a ridge as a tail, so the search has its say as well."""
    _, larvae = next(find_larvae(frames), (None, []))
    tails = [(larva.base, larva.tip) for larva in larvae]
    placed = pose.place(line[0]), pose.place(line[1])
    if found := _either_way(frames, *placed):
        found, base = with_head(frames, found), complex(*found.base_px)
        traced = base, base + resting_chord(frames, found)
        straight = abs(_askew_rad(frames, found)) < _ASKEW_RAD
        if straight and any(lies_along(traced, tail) for tail in tails):
            return found
        # The search may have missed this larva, or have found only its neighbours.
        if straight and (not tails or (found.head and not any(touches(traced, t) for t in tails))):
            return found
    if any(lies_along(placed, tail) for tail in tails):  # Then the image is at fault.
        return found
    if convincing := [(each.base, each.tip) for each in larvae if found or each.likeness > 0.5]:
        best = _searched(frames, steady=True)
        if best:  # Its line is better placed than the search's own.
            convincing = [best.ends, *(tail for tail in convincing if not touches(tail, best.ends))]
        raise refusal(line, convincing, frames[0].shape)
    return None


def _either_way(frames: list[Image], base: complex, tip: complex) -> TailCalibration | None:
    forward = measure_line(frames, base, tip, (-1, 1))
    if forward is None or thickens(frames, forward):
        backward = measure_line(frames, tip, base, (-1, 1))
        if backward is not None and not thickens(frames, backward):
            return backward
    return forward


def _searched(frames: list[Image], steady: bool = False) -> TailCalibration | None:
    for view, larvae in find_larvae(frames):
        for larva in larvae[:_TRIED]:
            if not steady:
                aligned, _ = steadied(frames, view.astype(frames[0].dtype), (larva.base, larva.tip))
                if aligned is not frames and (found := _searched(aligned, steady=True)):
                    return found
            if found := _measured(frames, larva):
                found = _at_rest(frames, found) or found
                found = with_head(frames, with_tracked_line(found, frames[0].shape))
                return replace(found, others_px=_others(larva, larvae + _in_one(frames, larva)))
    return None


def _measured(frames: list[Image], larva: Larva) -> TailCalibration | None:
    # The search sees a coarse image, in which the tail's faint tip is lost.
    reach = 1.08 * (larva.tip - larva.base)
    found = measure_line(frames, larva.base, larva.base + reach, (larva.polarity,))
    if found and abs(askew_rad := _askew_rad(frames, found)) > 0.02:
        base = complex(*found.base_px)
        tip = base + reach * cmath.rect(1, askew_rad)
        return measure_line(frames, base, tip, (larva.polarity,)) or found
    return found


def _at_rest(frames: list[Image], found: TailCalibration) -> TailCalibration | None:
    """A larva that swims in many frames leaves a short smear. So it is sought in the others."""
    if len(resting := resting_frames(frames, found)) > 0.7 * len(frames):
        return None
    _, larvae = next(find_larvae(resting), (None, []))
    same = (larva for larva in larvae if lies_along(found.ends, (larva.base, larva.tip)))
    return (larva := next(same, None)) and _measured(frames, larva)


def _askew_rad(frames: list[Image], found: TailCalibration) -> float:
    return cmath.phase(resting_chord(frames, found) / cmath.rect(1, found.heading_rad))


def with_head(frames: Sequence[Image], found: TailCalibration) -> TailCalibration:
    base = complex(*found.base_px)
    return replace(found, head=find_head(frames, base, base + resting_chord(frames, found)))


def _in_one(frames: list[Image], chosen: Larva) -> list[Larva]:
    """The clear larvae in one frame with `chosen`. Over many frames, one that swims is a smear."""
    _, larvae = next(find_larvae(frames[:1]), (None, [])) if len(frames) > 2 else (None, [])
    ends = chosen.base, chosen.tip
    if not any(touches(ends, (larva.base, larva.tip)) for larva in larvae):
        return []
    return [larva for larva in larvae if larva.likeness > _CLEAR]


def _others(chosen: Larva, larvae: list[Larva]) -> tuple[Line, ...]:
    """The tails of the larvae that are much like the chosen one, and lie elsewhere."""
    length_px, distinct = abs(chosen.tip - chosen.base), [chosen]
    for larva in larvae:
        alike = larva.polarity == chosen.polarity and larva.score > 0.25 * chosen.score
        alike &= 0.6 < abs(larva.tip - larva.base) / length_px < 1.6
        places = [(larva.base - seen.base) / (seen.tip - seen.base) for seen in distinct]
        if alike and all(abs(at.imag) > 0.15 or not -0.6 < at.real < 1 for at in places):
            distinct.append(larva)
    return tuple(
        (round(base.real), round(base.imag), round(tip.real), round(tip.imag))
        for _, base, tip, *_ in distinct[1:]
    )
