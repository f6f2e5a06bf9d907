"""Finds out how a driver swaps, by timing some swaps. What it was asked for says little."""

import math
import statistics
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple

from hardware._devices import Clock
from hardware._rate import measured_rate_hz

Swap = Callable[[], float]  # Returns the time at which the driver let it go.

_FASTEST_HZ = 600.0
_MEASURE_S = 0.6
_DEEPEST_QUEUE = 6
_LEAST_LEAD_S = 0.0004


class Swapping(NamedTuple):
    period_s: float
    vsync: bool
    queued: int  # A swap ends when the frame this many before its own reaches the screen.
    lead_s: float  # How long before a refresh a swap must begin, to be in time for it.
    last_s: float  # When the last swap ended.


def probe(swap: Swap, clock: Clock, nominal_hz: float) -> Swapping:
    period_s = _locked_period_s(swap, clock)
    if period_s is None:
        return Swapping(1 / nominal_hz, False, 0, _LEAST_LEAD_S, swap())
    # A hold-up makes a queue look shorter, so the longest that is seen twice is believed.
    tries = max(round(_MEASURE_S / period_s / (2 * _DEEPEST_QUEUE)), 5)
    queued = sorted(_queued(swap, clock, period_s) for _ in range(tries))[-2]
    lead_s = _LEAST_LEAD_S
    while not queued and lead_s < period_s and not _in_time(swap, clock, period_s, lead_s):
        lead_s *= 1.4
    return Swapping(period_s, True, queued, min(lead_s, period_s), _fill_queue(swap))


def _fill_queue(swap: Swap) -> float:
    """Returns the time of a refresh."""
    return [swap() for _ in range(_DEEPEST_QUEUE + 1)][-1]


def _locked_period_s(swap: Swap, clock: Clock) -> float | None:
    """The refresh period if swaps wait for one, whatever rate the desktop states."""
    _fill_queue(swap)
    rough_s = statistics.median(b - a for a, b in pairwise([swap() for _ in range(12)]))
    if rough_s < 1 / _FASTEST_HZ:
        return None
    # Swaps that are merely slow get slower by a pause. Those that wait for a refresh do not.
    swaps_s = [swap()]
    for _ in range(math.ceil(_MEASURE_S / rough_s) + 4):
        clock.sleep_until(swaps_s[-1] + rough_s / 4)
        swaps_s.append(swap())
    # A compositor's deadline can turn the pause into a whole refresh.
    whole = max(round(statistics.median(b - a for a, b in pairwise(swaps_s)) / rough_s), 1)
    steps = [(b - a) / rough_s - whole for a, b in pairwise(swaps_s)]
    steady = [at for at, step in enumerate(steps, 1) if abs(step) < 0.25]
    if abs(statistics.median(steps)) > 0.125 or len(steady) < len(steps) / 2:
        return None
    usual_s = rough_s * (1 + statistics.fmean(steps[at - 1] for at in steady) / whole)
    times_s = [swaps_s[at] for at in steady]
    counts = accumulate((round((b - a) / usual_s) for a, b in pairwise(times_s)), initial=0)
    return 1 / measured_rate_hz([*zip(counts, times_s, strict=True)])


def _queued(swap: Swap, clock: Clock, period_s: float) -> int:
    """How many swaps return at once when the screen has had time to show all that it held."""
    began_s = _fill_queue(swap) + (_DEEPEST_QUEUE + 0.3) * period_s
    clock.sleep_until(began_s)
    for count in range(_DEEPEST_QUEUE):
        if (waited := (swap() - began_s) / period_s) > 0.5:
            # A screen with a variable rate starts afresh from the first swap, and queues nothing.
            return count if waited < 0.87 else 0
    return _DEEPEST_QUEUE


def _in_time(swap: Swap, clock: Clock, period_s: float, lead_s: float) -> bool:
    """A compositor wants its frames some time before the refresh, and does not say how long.

    Its deadline turns away nearly every frame, and a busy computer only some.
    """
    swapped_s, score = swap(), 0
    for _ in range(16):
        refresh_s = swapped_s + period_s
        clock.sleep_until(refresh_s - lead_s)
        swapped_s = swap()
        score += -1 if swapped_s > refresh_s + period_s / 2 else 1
        if not -3 < score < 6:
            break
    return score > 0
