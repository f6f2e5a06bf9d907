"""Finds pulses that come like clockwork, as a pulse fish's do, and tells them from spikes."""

import math

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._events import Events, Peak, likeness, quantile, typical
from analysis.spikes._learned import Pulse

_JITTER_S, _JITTER = 0.00015, 0.006  # From one interval to the next: in time, and relative.
_BETWEEN = 6  # Most events from one pulse to the next.
_FEWEST = 12
_RINGS_S = 0.004
_LOST = 6  # Periods without a pulse, after which its time is no longer known.
_REACH_S = 0.0015  # A pulse this close can have made a peak.


def beats(samples: NDArray[np.int64], rate_hz: float) -> NDArray[np.int64]:
    """For each of the sorted times, its period if it is the middle of five in step, or else 0."""
    periods = np.zeros(len(samples), np.int64)
    for back in range(min(_BETWEEN, len(samples) - 1), 0, -1):
        at = np.arange(back, len(samples))
        period = samples[back:] - samples[:-back]
        for multiple in (1, -2, 2):
            slack = np.maximum(_JITTER * period, max(_JITTER_S * rate_hz, 1.0)) * abs(multiple)
            due = samples[at] + multiple * period
            nearest = np.minimum(np.searchsorted(samples, due - slack), len(samples) - 1)
            kept = (np.abs(samples[nearest] - due) <= slack) & (period > 0.002 * rate_hz)
            at, period = at[kept], period[kept]
            if not len(at):
                break
        periods[at] = period
    return periods


def find_pulse(
    events: Events, clear_v: float, rate_hz: float
) -> tuple[Pulse, NDArray[np.bool_], bool] | None:
    """The pulse; which events are part of one; and whether spikes of another shape or size remain.

    With nothing else on the electrode, or only its like, it may be the cell itself. Events that
    only follow a pulse lose that mark.
    """
    from analysis.spikes._match import centred

    sizes_v = np.abs(events["value_v"])
    usable = ~events["square"] & (sizes_v > 0.6 * events["other_v"])
    best: tuple[float, Events, NDArray[np.int64]] | None = None
    for sign in (1, -1):
        own = events[usable & (sign * events["value_v"] > 0)]
        periods = beats(own["sample"], rate_hz) if len(own) >= _FEWEST else np.zeros(0, np.int64)
        if np.count_nonzero(periods) >= _FEWEST:
            size_v = quantile(np.abs(own["value_v"][periods > 0]), 0.75)
            kept = (periods > 0) & (np.abs(own["value_v"]) > 0.6 * size_v)
            if best is None or size_v > best[0]:
                best = size_v, own[kept], periods[kept]
    if best is None:
        return None
    size_v, pulses, periods = best
    period = quantile(periods, 0.5)
    # A regular cell falls into step by chance, over several of its intervals.
    if np.mean(np.abs(np.diff(pulses["sample"]) / periods[1:] - 1) < 0.05) < 0.6:
        return None
    some = pulses["wave_v"][:: len(pulses) // 100 + 1].astype(np.float64)
    shape_v = typical(centred(some, some.shape[1] // 2))
    if np.abs(shape_v[: len(shape_v) // 4]).max() > np.abs(shape_v).max() / 2:  # A tone.
        return None
    times = np.sort(np.concatenate([pulses["sample"] + k * periods for k in range(-2, 3)]))
    reach = _REACH_S * rate_hz
    nearest = np.minimum(np.searchsorted(times, events["sample"] - reach), len(times) - 1)
    members = np.abs(times[nearest] - events["sample"]) <= reach
    _free_followers(events, ~members, times, size_v, rate_hz)
    rest = events[usable & ~members & ~events["follows"] & (sizes_v > clear_v)]
    rest = rest[np.abs(rest["value_v"]) >= rest["other_v"]]
    foreign = False
    if len(rest) >= max(10, 0.03 * len(pulses)):
        ratio = quantile(np.abs(rest["value_v"]), 0.5) / size_v
        alike = likeness(typical(rest["wave_v"][:: len(rest) // 100 + 1]), shape_v) >= 0.95
        foreign = ratio < (0.5 if alike else 4)
    return Pulse(period_s=period / rate_hz, shape_v=tuple(shape_v.tolist())), members, foreign


def _free_followers(
    events: Events,
    others: NDArray[np.bool_],
    times: NDArray[np.int64],
    size_v: float,
    rate_hz: float,
) -> None:
    """Every spike comes soon after a fast train's pulse, and is no part of a burst for that.

    A pulse's own later phases keep one distance from it, and stay as they are.
    """
    lags_s = (events["sample"] - times[np.searchsorted(times, events["sample"]) - 1]) / rate_hz
    others = others & (lags_s > _RINGS_S) & (np.abs(events["value_v"]) < size_v)
    later = others & events["follows"]
    many = later.sum() > max(_FEWEST, others.sum() / 2)
    if many and quantile(lags_s[later], 0.75) - quantile(lags_s[later], 0.25) > _REACH_S:
        events["follows"][later] = False


class PulseCanceller:
    """Subtracts the pulse where it is due, so that a spike on top of one is still seen."""

    def __init__(self, pulse: Pulse, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last, self._period = -math.inf, pulse.period_s * rate_hz
        self.before = len(pulse.shape_v)  # Samples before a peak that `remove` needs.
        self.use(pulse)

    def use(self, pulse: Pulse) -> None:
        from analysis.spikes._match import tabulate

        self.pulse, self._table = pulse, tabulate(np.array(pulse.shape_v))

    def remove(
        self, peak: Peak, wave_v: NDArray[np.float32], noise_v: float, cell: NDArray[np.float64]
    ) -> NDArray[np.float64] | None:
        """`wave_v` without the pulse, or None if there is none in it. `cell` is a spike's shape."""
        from analysis.spikes._match import QUARTERS, place, subtract

        rest = wave_v.astype(np.float64)
        middle, reach = self._table.shape[1] // 2, _REACH_S * self._rate_hz
        low, high, since = -reach, reach, peak.sample - self._last
        if locked := since < _LOST * self._period:
            count = round(since / self._period)
            due = count * self._period - since
            slack = 2 * _JITTER_S * self._rate_hz + 2 * _JITTER * count * self._period
            if abs(due) <= reach + slack:
                low, high = max(low, due - slack), min(high, due + slack)
            elif since < 1.5 * self._period:
                return None
            else:  # One has been missed, so the beat may have slipped.
                locked = False
        first, last = (round(QUARTERS * (self.before - middle + lag)) for lag in (low, high))
        energy = float(self._table[0] @ self._table[0])
        _, position, size = place(
            rest / noise_v, self._table / noise_v, first, last, 1.0, energy / noise_v**2
        )
        subtract(rest, self._table, position, size)
        near = slice(self.before - len(cell) // 2, self.before + len(cell) // 2 + 1)
        seen, left = wave_v[near].astype(np.float64), float(rest[near] @ rest[near])
        if locked:
            present = bool(size > 0.7 and rest @ rest < wave_v @ wave_v)
        else:
            as_spike = float(seen @ seen) * (1 - likeness(seen, cell[: len(seen)]) ** 2)
            expected = 2 * len(seen) * noise_v**2 + 0.03 * energy
            present = 0.8 < size < 1.2 and left < min(expected, 0.8 * as_spike)
        if not present:
            return None
        time = peak.sample + position / QUARTERS - self.before + middle
        if locked and count:
            self._period += ((time - self._last) / count - self._period) / 4
        elif not locked:
            self._period = self.pulse.period_s * self._rate_hz
        self._last = time
        return rest
