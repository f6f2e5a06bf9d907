"""Walks down the tail from its base, one segment at a time."""

import math

import numpy as np

from analysis.tail._kernel._pixels import View, add_profile
from analysis.tail._kernel._shared import (
    EXPECTED,
    WIDTH,
    Floats,
    Points,
    compiled,
    inlined,
    length,
    unit,
)

MAX_REACH = 24  # Samples to each side, when looking for the next segment.
_ROUGH_PX = 2.5  # Samples further apart than this need no interpolation.
_MAX_SLOPE = 1.1  # Tangent of the sharpest turn from the expected heading.


@inlined
def _at(values: Floats, index: int) -> float:
    return values[np.uint64(index)]  # type: ignore[no-any-return]


@compiled
def _ridge_scores(
    view: View,
    centre: complex,
    step: complex,
    reach: int,
    ceiling: float,
    profile: Floats,
    scores: Floats,
) -> None:
    """Scores offsets −reach..reach, in steps of half the tail's width, for holding the tail.

    The root and the ceiling let a faint continuous line win over one dark speck.
    """
    for k in range(2 * reach + 9):
        profile[k] = 0.0
    add_profile(view, centre, step, reach + 4, length(step) > _ROUGH_PX, profile)
    for k in range(2 * reach + 1):
        middle = 0.5 * profile[k + 4] + 0.25 * (profile[k + 3] + profile[k + 5])
        left = profile[k + 1] + min(profile[k], profile[k + 2])
        right = profile[k + 7] + min(profile[k + 6], profile[k + 8])
        scores[k] = math.sqrt(min(max(middle - 0.5 * max(left, right), 0.0), ceiling))


@compiled
def follow(
    view: View, heading: complex, segment_px: float, model: Floats, path: Points, work: Floats
) -> None:
    """Fills `path` from its first point, to within about a quarter of the tail's width."""
    profile, near, level, far = work[0], work[1], work[2], work[3]
    last = len(path) - 1
    for j in range(0, last, 2):
        spacing = max(0.5 * model[j + 2, WIDTH], 1.5 * _MAX_SLOPE * segment_px / (MAX_REACH - 3))
        ceiling = 1.3 * model[j + 1, EXPECTED] if model[j + 1, EXPECTED] > 0 else 1e9
        reach = int(_MAX_SLOPE * segment_px / spacing) + 1
        near_reach, far_reach = (reach + 1) // 2, (3 * reach + 1) // 2 + 1
        start, ahead, step = path[j], heading * segment_px, heading * 1j * spacing
        _ridge_scores(view, start + 0.5 * ahead, step, near_reach, ceiling, profile, near)
        _ridge_scores(view, start + 0.95 * ahead, step, reach, ceiling, profile, level)
        if j + 2 < last:
            _ridge_scores(view, start + 1.5 * ahead, step, far_reach, ceiling, profile, far)
        else:
            for k in range(len(far)):
                far[k] = 0.0

        best, best_score = 0, 0.0
        bend = 0.5 * (spacing / segment_px) ** 2
        for k in range(-reach, reach + 1):
            score = _at(level, reach + k)
            score += 0.5 * (_at(near, near_reach + (k >> 1)) + _at(near, near_reach + (k + 1 >> 1)))
            beyond = far_reach + (3 * k + (k > 0) >> 1)
            score += 0.7 * max(
                _at(far, beyond), 0.9 * max(_at(far, beyond - 1), _at(far, beyond + 1))
            )
            score /= 1.0 + bend * k * k
            best = k if score > best_score else best
            best_score = max(score, best_score)
        direction = unit(0.95 * ahead + best * step)
        path[j + 1] = start + 0.5 * segment_px * direction
        path[j + 2] = start + segment_px * direction
        # A bend tends to go on, so the next search is turned a little further.
        heading = unit(direction + 0.25 * (direction - heading)) if j else direction
