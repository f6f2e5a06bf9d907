"""Walks down the tail from its base, one segment at a time."""

import numpy as np

from analysis.tail._kernel._lanes import LANES, greater, lesser, load, root, store
from analysis.tail._kernel._pixels import View, line_of
from analysis.tail._kernel._shared import (
    EXPECTED,
    WIDTH,
    Floats,
    Points,
    Singles,
    compiled,
    inlined,
    unit,
)

_MAX_REACH = 24  # Samples to each side, when looking for the next segment.
_MAX_SLOPE = 1.1  # Tangent of the sharpest turn from the expected heading.
# Where the scores of three lines across the tail lie in the scratch array. Their profiles follow.
_ROOM = 2 * _MAX_REACH + 3 * LANES
_NEAR, _LEVEL, _FAR = range(LANES, LANES + 3 * _ROOM, _ROOM)
FOLLOW_SCRATCH = LANES + 6 * _ROOM


@inlined
def _at(values: Singles, index: int) -> float:
    return values[np.uint64(index)]  # type: ignore[no-any-return]


@inlined
def _read(view: View, centre: complex, step: complex, reach: int, work: Singles, line: int) -> None:
    for k in range(0, 2 * reach + 9, LANES):
        store(
            work, line + 3 * _ROOM + k, line_of(view, centre + (k - reach - 4) * step, step, work)
        )


@inlined
def _score(reach: int, ceiling: float, work: Singles, line: int) -> None:
    """Scores offsets −reach..reach, in steps of half the tail's width, for holding the tail.

    The root and the ceiling let a faint continuous line win over one dark speck.
    """
    for k in range(0, 2 * reach + 1, LANES):
        at = line + 3 * _ROOM + k
        middle = 0.5 * load(work, at + 4) + 0.25 * (load(work, at + 3) + load(work, at + 5))
        left = load(work, at + 1) + lesser(load(work, at), load(work, at + 2))
        right = load(work, at + 7) + lesser(load(work, at + 6), load(work, at + 8))
        rise = greater(middle - 0.5 * greater(left, right), 0.0)
        store(work, line + k, root(lesser(rise, ceiling)))


@compiled
def follow(
    view: View, heading: complex, segment_px: float, model: Floats, path: Points, work: Singles
) -> None:
    """Fills `path` from its first point, to within about a quarter of the tail's width."""
    last = len(path) - 1
    for j in range(0, last, 2):
        spacing = max(0.5 * model[j + 2, WIDTH], 1.5 * _MAX_SLOPE * segment_px / (_MAX_REACH - 3))
        ceiling = 1.3 * model[j + 1, EXPECTED] if model[j + 1, EXPECTED] > 0 else 1e9
        reach = int(_MAX_SLOPE * segment_px / spacing) + 1
        near_reach, far_reach = (reach + 1) // 2, (3 * reach + 1) // 2 + 1
        start, ahead, step = path[j], heading * segment_px, heading * 1j * spacing
        _read(view, start + 0.5 * ahead, step, near_reach, work, _NEAR)
        _read(view, start + 0.95 * ahead, step, reach, work, _LEVEL)
        _read(view, start + 1.5 * ahead, step, far_reach, work, _FAR)
        _score(near_reach, ceiling, work, _NEAR)
        _score(reach, ceiling, work, _LEVEL)
        _score(far_reach, ceiling if j + 2 < last else 0.0, work, _FAR)

        best, best_score = 0, 0.0
        bend = 0.5 * (spacing / segment_px) ** 2
        for k in range(-reach, reach + 1):
            near, beyond = _NEAR + near_reach, _FAR + far_reach + (3 * k + (k > 0) >> 1)
            score = _at(work, _LEVEL + reach + k)
            score += 0.5 * (_at(work, near + (k >> 1)) + _at(work, near + (k + 1 >> 1)))
            score += 0.7 * max(
                _at(work, beyond), 0.9 * max(_at(work, beyond - 1), _at(work, beyond + 1))
            )
            score /= 1.0 + bend * k * k
            best = k if score > best_score else best
            best_score = max(score, best_score)
        direction = unit(0.95 * ahead + best * step)
        path[j + 1] = start + 0.5 * segment_px * direction
        path[j + 2] = start + segment_px * direction
        # A bend tends to go on, so the next search is turned a little further.
        heading = unit(direction + 0.25 * (direction - heading)) if j else direction
