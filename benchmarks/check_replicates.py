"""Coverage and false alarms of the looming, spike-train, tectum and fly statistics.

The animals come from the tests' own generators, which share nothing with the analyses. Name any of
the parts to run only those. Each figure is from 400 studies, or more where they are cheap.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis import _stats
from analysis.focus import Condition, FocusSettings, Population
from analysis.focus._contrasts import condition_contrasts
from analysis.focus._measures import cell_measures
from analysis.focus._trains import interval_by_distance_s
from analysis.optic_flow import _recorded as recorded
from analysis.spikes._trains import pooled_statistics, serial_correlations
from analysis.tectum._partitions import SCALED_PRIOR, best_partition, standardised
from analysis.tectum._space import find_gradient
from benchmarks._parts import Checks, run_parts
from rig._analyze._power import plan_study
from tests.analysis.focus import preparation, studies
from tests.analysis.optic_flow import flies

STUDIES, SIZES = 400, (3, 5, 8, 20)
QUICK = FocusSettings(resamples=100)


def rates(study: Callable[[int, Any], dict[str, Any]], count: int = STUDIES) -> Checks:
    """A study says whether each interval covers, and whether each test ("rejects") does."""
    shares = {}
    for size in SIZES:
        random = np.random.default_rng(size)
        shares[size] = (
            pd.DataFrame([study(size, random) for _ in range(count)]).astype(float).mean()
        )
    for name, row in pd.DataFrame(shares).iterrows():
        met = (row <= 0.08).all() if "rejects" in name else (row >= 0.92).all()
        yield met, f"{name}: " + ", ".join(f"{share:.1%} of n = {n}" for n, share in row.items())


def holds(estimate: Any, value: float) -> bool:
    low, high = estimate.interval()
    return bool(low <= value <= high)


def focus() -> Checks:
    """Ten looming trials of each cell, at 2 cm/s."""

    def study(size: int, random: Any) -> dict[str, Any]:
        (result,) = preparation.read(studies.Cells().study(size, 10, random), QUICK)
        found = studies.covered(result, studies.truth(studies.Cells()))
        return found | {"rate null rejects": result.rate_null.exceeded}

    yield from rates(study, 3 * STUDIES)


def bands() -> Checks:
    """At 1.35 cm and far out, against the mean curves of three studies of 1,000 cells."""
    condition = Condition("looming", 2.0)

    def curves(size: int, random: Any) -> dict[str, tuple[float, float]]:
        population = Population(QUICK)
        population.add(studies.Cells().study(size, 10, random))
        (result,) = population.results()
        _, mean_s, reach_s = interval_by_distance_s(population, condition)
        return {
            "i_F band at 1.35 cm": (result.fisher[490], result.reach["fisher"][490]),
            "i_F band at 4.25 cm": (result.fisher[200], result.reach["fisher"][200]),
            "mean interval's band at 1.35 cm": (mean_s[49], reach_s[49]),
            "mean interval's band at 4.25 cm": (mean_s[20], reach_s[20]),
        }

    many = [curves(1000, np.random.default_rng(seed)) for seed in (101, 102, 103)]
    true = {name: np.mean([one[name][0] for one in many]) for name in many[0]}

    def study(size: int, random: Any) -> dict[str, Any]:
        found = curves(size, random)
        return {name: abs(value - true[name]) <= reach for name, (value, reach) in found.items()}

    yield from rates(study)


class OneCell(studies.Cells):
    def draw(self, count: int, random: Any) -> Any:
        return np.tile([14.0, 115.0, 1.25, 0.2, 0.015], (count, 1))


def lone() -> Checks:
    """One cell's 100 trials, against that cell's own true values."""
    random, cell = np.random.default_rng(1), OneCell()
    results = [preparation.read(cell.study(1, 100, random), QUICK)[0] for _ in range(STUDIES)]
    found = pd.DataFrame([studies.covered(result, studies.truth(cell)) for result in results])
    for name, share in found.astype(float).mean().items():
        yield share >= 0.92, f"{name}: {share:.1%}"


def contrasts() -> Checks:
    """4 less 2 cm/s, with half of the studies paired, and the margin set to the true difference."""
    slow, fast = studies.Cells(), studies.Cells(centre_cm=1.5)
    names = {"focal_point_by_distance_cm": "by_distance_cm", "burst_onset_cm": "burst_onset_cm"}
    true = {k: studies.truth(fast, 4.0)[v] - studies.truth(slow)[v] for k, v in names.items()}

    def study(size: int, random: Any) -> dict[str, Any]:
        cells, paired = slow.draw(size, random), random.random() < 0.5
        others = cells + np.array([0, 0, 0.2, 0, 0]) if paired else fast.draw(size, random)
        population = Population(QUICK)
        population.add(slow.sweeps(cells, 10, random))
        population.add(fast.sweeps(others, 10, random, 4.0, name="c" if paired else "d"))
        found = {}
        for own in condition_contrasts(population, 0.2):
            name, difference = own.measure, own.found.difference
            found[name] = holds(difference, true[name])
            found[f"{name}, equivalence rejects"] = difference.p_equivalent(true[name]) < 0.05
        return found

    yield from rates(study)


def power() -> Checks:
    """Plans from a pilot of 150 cells, then runs 4,000 studies of that size, with scipy's test."""
    random, name = np.random.default_rng(2), "focal_point_by_distance_cm"
    with tempfile.TemporaryDirectory() as folder:
        pilot = Path(folder) / "pilot.csv"
        preparation.table(studies.Cells().study(150, 10, random)).to_csv(pilot, index=False)
        (plan,) = plan_study("looming", [pilot], {"effect": "0.25", "trials": [10]})["plans"]
    groups = []
    for cells in (studies.Cells(), studies.Cells(centre_cm=1.55)):
        population = Population(QUICK)
        population.add(cells.study(800, 10, random))
        each = [row[name] for row in cell_measures(population).values()]
        groups.append(random.choice(np.array(each)[np.isfinite(each)], (plan["n"], 10 * STUDIES)))
    found = np.mean(stats.ttest_ind(*groups, equal_var=False).pvalue < 0.05)
    yield (
        abs(found - plan["power"]) < 0.08,
        f"0.25 cm needs {plan['n']} cells a group: planned {plan['power']:.0%}, found {found:.0%}",
    )


def speeds() -> Checks:
    """One rate curve, whose own i_F peaks at 1.285 cm: 2,000 Poisson trials at each speed."""
    results = [
        preparation.read(preparation.poisson(preparation.sigmoid(), 2000, speed=v, seed=v), QUICK)[
            0
        ]
        for v in (1, 2, 3, 4)
    ]
    in_time = [result.focal_point.distance_cm for result in results]
    found = [result.by_distance.distance_cm for result in results]
    yield np.ptp(found) <= 0.05, f"by distance {found} cm; smoothed in time {in_time} cm"


def trains() -> Checks:
    """Gamma trains of 20 s, whose rates and regularity differ from cell to cell."""

    def study(size: int, random: Any) -> dict[str, Any]:
        rates_hz, cvs = random.uniform(5, 26, size), random.uniform(0.5, 1.5, size)
        found, serial = [], []
        for rate_hz, cv in zip(rates_hz, cvs, strict=True):
            times_s = np.cumsum(random.gamma(cv**-2, cv**2 / rate_hz, 900)) - 3
            times_s = times_s[(times_s > 0) & (times_s < 20)]
            found.append(pooled_statistics([times_s], 20))
            serial.append(serial_correlations([np.diff(times_s)], 1)[0][0])
        return {
            "mean rate": holds(_stats.mean_of([cell.rate_hz for cell in found]), 15.5),
            "mean CV": holds(_stats.mean_of([cell.cv for cell in found]), 1.0),
            "mean serial correlation": holds(_stats.mean_of(serial), 0.0),
        }

    yield from rates(study, 10 * STUDIES)


def tectum() -> Checks:
    """Fish with gradients of their own that average zero, and unequal bins and counts."""

    def study(size: int, random: Any) -> dict[str, Any]:
        responsive = random.poisson(
            np.outer(random.uniform(0.3, 2, size), np.linspace(20, 180, 10))
        )
        tilt = np.tanh(random.normal(0, 0.5, (size, 1)) * np.linspace(-1, 1, 10))
        members = random.binomial(responsive, random.uniform(0.1, 0.3, (size, 1)) * (1 + tilt))
        found = find_gradient(members, responsive, 19, random)
        return {
            "bias": found.bias_ci[0] <= 0 <= found.bias_ci[1],
            "p rejects": found.p < 0.05,
            "side rejects": found.side != "none",
        }

    yield from rates(study, 10 * STUDIES)


def partitions() -> Checks:
    """Direction-selective neurons, ten repetitions: the share given their partition."""
    random = np.random.default_rng(0)
    for step, sd in ((0, 0.1), (0.1, 0.1), (0.2, 0.1), (0.4, 0.05), (0.5, 0.1), (1, 0.1)):
        values = random.normal(0.3, sd, (4000, 4, 10))
        values[:, 2:] += step
        paper, scaled = (
            np.mean(found == (7 if step else 1))
            for found in (
                best_partition(values),
                best_partition(standardised(values), SCALED_PRIOR),
            )
        )
        met = scaled > 0.9 or 0 < step < 2 * sd
        yield met, f"step {step}, s.d. {sd}: the paper's prior {paper:.0%}, scaled {scaled:.0%}"


def fly() -> Checks:
    """Flies that differ in resistance, decay, gain and filling in."""
    injection = partial(recorded.injection_measures, cells=10)

    def study(size: int, random: Any) -> dict[str, Any]:
        _, found = recorded.over_flies(
            recorded.with_transfer(flies.injections(size, random)), injection
        )
        _, turned = recorded.over_flies(
            flies.rotations(size, random, 1), recorded.rotation_measures
        )
        return {
            "input resistance": holds(found["input_resistance_mohm"], flies.RESISTANCE_MOHM),
            "attenuation": holds(found["attenuation"], flies.ATTENUATION),
            "filled in": holds(turned["filled_in"], flies.FILLED_IN),
        }

    yield from rates(study)


if __name__ == "__main__":
    run_parts(focus, bands, lone, contrasts, power, speeds, trains, tectum, partitions, fly)
