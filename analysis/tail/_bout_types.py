"""Classes a bout as a forward swim, a turn or a struggle, from the tail angle alone."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise
from statistics import median
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis.tail._kinematics import Bout, Trace, bias_rad, reversals
from analysis.tail._settings import BoutSettings

BoutType = Literal["unclassed", "forward", "turn_left", "turn_right", "struggle"]
BOUT_TYPES: tuple[BoutType, ...] = get_args(BoutType)

_COARSEST_S = 0.02  # Frames further apart cannot show a beat.
_DEEP_RAD = 1.0
_BOTH_WAYS_RAD = 0.75
_SLOW_STROKE_S = 0.05  # Half a beat at 10 Hz.
_STEADY_REVERSALS = 6
_TURN_RAD, _TURN_VIGOURS = 0.2, 0.35


def bout_type(bout: Bout, swim: Trace, rest_rad: float) -> BoutType:
    """`swim` holds the bout's tracked samples. Left is the larva's, if it is seen from above."""
    if len(swim) < 3 or median(b[0] - a[0] for a, b in pairwise(swim)) > _COARSEST_S + 1e-6:
        return "unclassed"
    bends_rad = [angle_rad - rest_rad for _, angle_rad in swim]
    lesser_rad, deepest_rad = sorted((max(bends_rad), -min(bends_rad)))
    if deepest_rad >= _DEEP_RAD:
        turns = reversals(swim, 0.25 * deepest_rad)
        strokes = [(b[0] - a[0], abs(b[1] - a[1])) for a, b in pairwise([swim[0], *turns])]
        slow_rad = sum(swing_rad for took_s, swing_rad in strokes if took_s > _SLOW_STROKE_S)
        if slow_rad > sum(swing_rad for _, swing_rad in strokes) / 3:
            return "struggle"
        if lesser_rad >= _BOTH_WAYS_RAD and len(turns) < _STEADY_REVERSALS:
            return "struggle"
    if abs(bout.bias_rad) < max(_TURN_RAD, _TURN_VIGOURS * bout.peak_vigour_rad):
        return "forward"
    return "turn_left" if bout.bias_rad > 0 else "turn_right"


def classify_bouts(
    times_s: ArrayLike,
    angles_rad: ArrayLike,
    bouts: Iterable[Bout],
    settings: BoutSettings | None = None,
) -> list[BoutType]:
    """The type of each bout that was found in a trace with these settings."""
    window_s = (settings or BoutSettings()).bias_window_s
    times, angles = np.asarray(times_s), np.asarray(angles_rad)
    types = []
    for bout in bouts:
        # numpy's own search would copy a column of a mapped file, for every bout.
        first, last = bisect_left(times, bout.start_s), bisect_right(times, bout.end_s)
        samples = zip(times[first:last].tolist(), angles[first:last].tolist(), strict=True)
        swim = [sample for sample in samples if sample[1] == sample[1]]
        rest_rad = bias_rad(swim, 0.0, window_s) - bout.bias_rad if swim else 0.0
        types.append(bout_type(bout, swim, rest_rad))
    return types
