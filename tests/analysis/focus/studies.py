"""Whole looming studies from cells that share no code or constant with the product.

Each cell is an inhomogeneous Poisson process with its own rates, place and width of the rise, and
sensory delay, and it ignores the sphere on some trials. True values are those of endless cells.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from analysis.focus import Condition, Sweep
from tests.analysis.focus.preparation import noiseless_peak, straight

X_CM = np.arange(6.245, 0.25, -0.01)


@dataclass(frozen=True)
class Cells:
    centre_cm: float = 1.3
    spread_cm: float = 0.2
    peak_hz: float = 110.0
    delay_s: float = 0.02  # The longest.
    lapse: float = 0.1

    def draw(self, count, random):
        """(count, 5): baseline, peak, centre, width and delay."""
        return np.column_stack(
            [
                random.uniform(6, 26, count),
                self.peak_hz * random.uniform(0.8, 1.2, count),
                random.normal(self.centre_cm, self.spread_cm, count),
                random.uniform(0.12, 0.25, count),
                random.uniform(0, self.delay_s, count),
            ]
        )

    def sweeps(self, cells, trials, random, speed=2.0, direction="looming", name="c"):
        path = straight(Condition(direction, speed))
        duration_s, sweeps = path.time_s[-1], []
        for number, cell in enumerate(cells):
            counts = random.poisson(cell[1] * duration_s, trials)
            times_s = random.uniform(0, duration_s, counts.sum())
            rate_hz = _rate_hz(
                cell, np.interp(times_s, path.time_s, path.distance_cm), path.condition
            )
            trial = np.repeat(np.arange(trials), counts)
            rate_hz[(random.random(trials) < self.lapse)[trial]] = cell[0]
            kept = random.random(len(times_s)) * cell[1] < rate_hz
            sweeps += [
                Sweep.of(f"{name}{number}", str(k), path, times_s[kept & (trial == k)])
                for k in range(trials)
            ]
        return sweeps

    def study(self, count, trials, random, **motion):
        return self.sweeps(self.draw(count, random), trials, random, **motion)


def _rate_hz(cell, x_cm, condition):
    low, high, centre, width, delay_s = cell
    felt_cm = x_cm + delay_s * condition.speed_cm_s * (
        1 if condition.direction == "looming" else -1
    )
    return low + (high - low) / (1 + np.exp((felt_cm - centre) / width))


@cache
def truth(cells, speed=2.0, direction="looming"):
    drawn = cells.draw(10_000, np.random.default_rng(99)).T[:, :, None]
    answered = _rate_hz(drawn, X_CM, Condition(direction, speed))

    def mean(of):
        return (1 - cells.lapse) * of(answered).mean(axis=0) + cells.lapse * of(drawn[0]).mean()

    rate_hz = mean(lambda hz: hz)
    bursts_hz = mean(lambda hz: hz * (np.exp(-0.003 * hz) - np.exp(-0.01 * hz)))
    fraction = bursts_hz.reshape(30, 20).sum(axis=1) / rate_hz.reshape(30, 20).sum(axis=1)
    far_cm = round(6.25 - 0.2 * (np.argmax(fraction > 0.305) - 1), 2)
    smooth_hz = gaussian_filter1d(rate_hz, 15)
    fisher = np.gradient(smooth_hz) ** 2 / smooth_hz * (1 - smooth_hz / max(100, smooth_hz.max()))
    return {
        "focal_cm": noiseless_peak(lambda x: np.interp(-x, -X_CM, rate_hz), speed, direction),
        "by_distance_cm": X_CM[gaussian_filter1d(fisher, 20).argmax()],
        "burst_bin_cm": (round(far_cm - 0.2, 2), far_cm),
        "burst_onset_cm": np.interp(0.3, fraction[20:], X_CM.reshape(30, 20).mean(axis=1)[20:]),
        "burst_fraction": fraction,
        "baseline_hz": rate_hz[100],
    }


def covered(result, true):
    """Whether each 95% interval of a result holds its true value. None where it gives none."""

    def holds(interval, *values):
        return interval and all(interval[0] <= value <= interval[1] for value in values)

    fraction, reach = result.burst_fraction[24], result.reach["burst_fraction"][24]
    rate_hz, reach_hz = result.rate_hz[100], result.reach["rate_hz"][100]
    return {
        "focal point": holds(result.focal_point.ci_cm, true["focal_cm"]),
        "by distance": holds(result.by_distance.ci_cm, true["by_distance_cm"]),
        "BF interval": holds(result.burst_interval_ci_cm, *true["burst_bin_cm"]),
        "BF band": holds((fraction - reach, fraction + reach), true["burst_fraction"][24]),
        "rate band": holds((rate_hz - reach_hz, rate_hz + reach_hz), true["baseline_hz"]),
        "excess BF": holds(result.rate_null.excess_ci, 0.0),
    }
