"""What an output plays: a level that changes in steps, and ends at zero."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError

MAX_STEPS = 1_000_000
SLACK_S = 1e-9  # For sums of times that are meant to be equal.


@dataclass(frozen=True, eq=False)
class Pattern:
    """`levels[i]`, as a share of the output's full scale, holds from `times_s[i]`."""

    times_s: NDArray[np.float64]  # Rising, from 0.
    levels: NDArray[np.float64]  # The last is 0, and no other equals the one before it.

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def on_spans_s(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The starts and the ends of the steps above zero."""
        on = np.flatnonzero(self.levels > 0)
        return self.times_s[on], self.times_s[on + 1]

    def on_time_s(self, rest_s: float, used_s: float = 0.0, off_s: float = 0.0) -> list[float]:
        """The time on in each stretch between rests, which are `rest_s` or more at zero.

        Before the pattern, the output was on for `used_s` in all, and then off for `off_s`.
        """
        starts_s, ends_s = self.on_spans_s
        rested = starts_s - np.r_[-off_s, ends_s[:-1]] >= rest_s - SLACK_S
        totals_s = np.bincount(np.cumsum(rested), ends_s - starts_s)
        totals_s[0] += used_s
        return [float(total_s) for total_s in totals_s]


def pulses(width_s: float, count: int, rate_hz: float | None, level: float) -> Pattern:
    if not (1 <= count <= MAX_STEPS // 2 and count == int(count)):
        raise InputError(f"A train has 1 to {MAX_STEPS // 2:,} pulses, not {count}.")
    if not 0 < width_s < math.inf:
        raise InputError(f"A pulse's width_s must be above 0, not {width_s:g}.")
    if count > 1 and not (rate_hz and 0 < rate_hz * width_s < 1):
        raise InputError(
            f"Pulses of {width_s:g} s need a rate_hz above 0 and below {1 / width_s:g}, so that "
            "they do not run together."
        )
    starts_s = np.arange(int(count)) / (rate_hz if rate_hz and count > 1 else 1.0)
    times_s = np.column_stack([starts_s, starts_s + width_s]).ravel()
    return _pattern(times_s, np.tile([float(level), 0.0], int(count)))


def waveform(levels: Sequence[float], rate_hz: float) -> Pattern:
    values = np.asarray(levels, float)
    if values.ndim != 1 or not 1 <= len(values) <= MAX_STEPS:
        raise InputError(f"A waveform is one row of 1 to {MAX_STEPS:,} levels.")
    if not 0 < rate_hz < math.inf:
        raise InputError(f"A waveform's rate_hz must be above 0, not {rate_hz:g}.")
    return _pattern(np.arange(len(values) + 1) / rate_hz, np.r_[values, 0.0])


def _pattern(times_s: NDArray[np.float64], levels: NDArray[np.float64]) -> Pattern:
    if not ((levels >= 0) & (levels <= 1)).all() or not levels.any():
        raise InputError(
            "An output's levels are shares of its full scale: from 0 to 1, and not all 0."
        )
    changes = np.r_[True, levels[1:] != levels[:-1]]
    return Pattern(times_s[changes], levels[changes])
