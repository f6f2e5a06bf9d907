"""Whether a movement is the start of a swim."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import accumulate
from operator import sub

from analysis.tail._kinematics import ROUNDING_S, Trace, reversals

_LAG_S = 0.005  # The early rule compares shapes this far apart, or a frame if that is longer.
_LEAST_BEND_RAD = 0.02
_TIMES_NOISE = 6.0
_MEMORY_S = 0.5  # Of the noise, and the time that it takes to learn it.


def swim_like(trace: Trace, lost_s: float, window_s: float, threshold_rad: float) -> bool:
    """Whether the high vigour at the end of `trace` comes from a beat or from a sudden stroke.

    A slow wobble, a relaxation and a step across untracked frames, the last of which was at
    `lost_s`, can all raise vigour. None of them is quick, and none turns back.
    """
    now_s, now_rad = trace[-1]
    quarter_s, quick = window_s / 4, False
    before, within = [], [now_rad]
    for time_s, angle_rad in trace[-2::-1]:
        if (age_s := now_s - time_s) >= 1.5 * window_s:
            break
        if time_s > lost_s and (age_s < quarter_s + ROUNDING_S or len(within) == 1):
            quick |= abs(now_rad - angle_rad) > 1.5 * threshold_rad * max(age_s / quarter_s, 1)
        if age_s < window_s:
            within.append(angle_rad)
        if age_s >= window_s / 2:
            before.append(angle_rad)
    # Noise on a wobble can make one quick step, but vigour was then high already.
    if quick and (len(before) < 2 or _spread(within) > 2 * _spread(before)):
        return True
    recent = [sample for sample in trace if now_s - sample[0] < 1.5 * window_s]
    return bool(reversals(recent, 2 * threshold_rad))


def _spread(angles_rad: list[float]) -> float:
    mean_rad = sum(angles_rad) / len(angles_rad)
    return math.dist(angles_rad, [mean_rad] * len(angles_rad)) / math.sqrt(len(angles_rad))


class ShapeWatch:
    """The early rule: a quick change in the bend of the whole tail, far above its recent noise."""

    def __init__(self) -> None:
        self._shapes: deque[tuple[float, list[float]]] = deque()
        self._noise_rad2 = self._learnt_s = 0.0

    def forget(self) -> None:
        """After a frame that was untracked, lost or in a bout."""
        self._shapes.clear()

    def moved(self, time_s: float, joints_rad: Sequence[float]) -> bool:
        shapes, directions_rad = self._shapes, list(accumulate(joints_rad))
        shapes.append((time_s, directions_rad))
        while len(shapes) > 2 and time_s - shapes[1][0] > _LAG_S - ROUNDING_S:
            shapes.popleft()
        then_s, then_rad = shapes[0]
        if not time_s - then_s > _LAG_S - ROUNDING_S:
            return False
        # The quartiles ignore a turn of the whole larva, and whatever touches two segments alone.
        changes_rad = sorted(map(sub, directions_rad, then_rad))
        bend_rad = changes_rad[-1 - len(changes_rad) // 4] - changes_rad[len(changes_rad) // 4]
        least_rad = _LEAST_BEND_RAD * (time_s - then_s) / _LAG_S
        if self._learnt_s > _MEMORY_S / 5 and bend_rad > max(
            least_rad, _TIMES_NOISE * math.sqrt(self._noise_rad2)
        ):
            return True
        interval_s = time_s - shapes[-2][0]
        self._learnt_s = min(self._learnt_s + interval_s, _MEMORY_S)
        if bend_rad == bend_rad:
            share = min(interval_s / self._learnt_s, 1.0)
            self._noise_rad2 += share * (bend_rad * bend_rad - self._noise_rad2)
        return False
