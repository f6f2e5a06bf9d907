"""One number for each cell, to compare groups by, and one for each sweep, to check for drift."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from analysis._stats import jackknife
from analysis.focus import _bursting
from analysis.focus._bursting import ratio
from analysis.focus._peaks import Extent
from analysis.focus._population import Population
from analysis.focus._result import FocusResult
from analysis.focus._settings import FocusSettings
from analysis.focus._spread import leave_one_out
from analysis.focus._sweep import Condition, Counts, Floats, Sweep, quarter_of

_TRIAL_GROUPS = 10


def levels(counts: Counts, condition: Condition, settings: FocusSettings) -> dict[str, Floats]:
    """Each column's rate and BF over the far stretch, and over the nearest quarter of the path."""
    far = slice(_bursting.baseline_steps(condition, settings))
    found = {}
    for name, steps in (("baseline", far), ("near", quarter_of(condition.steps) == 3)):
        total = Counts(*(row[steps].sum(axis=0) for row in counts))
        found[f"{name}_rate_hz"] = ratio(total.spikes, total.dwell_us / 1e6)
        found[f"{name}_burst_fraction"] = ratio(total.bursts, total.classed)
    return found


def cell_measures(population: Population) -> dict[str, dict[str, float]]:
    """By cell: its `trials`, its own readouts, and their standard errors as `NAME_se`.

    A readout is the mean over the conditions in which the cell has one, weighted by its trials.
    """
    found: dict[str, list[tuple[int, dict[str, Floats]]]] = defaultdict(list)
    for result in population.results():
        by_cell = defaultdict(list)
        for sweep in population.pooled(result.condition):
            by_cell[sweep.cell].append(sweep)
        for cell, sweeps in by_cell.items():
            found[cell].append((len(sweeps), _without_each(sweeps, result, population.settings)))
    return {cell: _combined(own) for cell, own in found.items()}


def _without_each(
    sweeps: Sequence[Sweep], result: FocusResult, settings: FocusSettings
) -> dict[str, Floats]:
    """One cell's readouts in one condition, then the same without each group of its trials."""
    groups = range(min(len(sweeps), _TRIAL_GROUPS))
    totals = [sum(sweep.counts() for sweep in sweeps[k::_TRIAL_GROUPS]) for k in groups]
    counts, condition = Counts(*leave_one_out(np.stack(totals, axis=-1))), result.condition
    extent = Extent.of(condition, counts.dwell_us[:, 0] > 0, settings)
    focus_cm, onset_cm = np.full((2, 1 + len(groups)), np.nan)
    if len(extent.searched) > 2:
        at_cm = extent.by_distance_cm(extent.raw_rate_hz(counts), result.response_sign, noisy=True)
        focus_cm = at_cm if extent.located_by_distance(at_cm[0]) else focus_cm
    if result.status != "no response":
        fractions = _bursting.burst_fraction(counts, settings.bin_cm)
        onset_cm = _bursting.onsets_cm(fractions, result.burst_edges_cm, condition, settings)
    places = {"focal_point_by_distance_cm": focus_cm, "burst_onset_cm": onset_cm}
    return places | levels(counts, condition, settings)


def _combined(conditions: list[tuple[int, dict[str, Floats]]]) -> dict[str, float]:
    trials = np.array([count for count, _ in conditions])
    row = {"trials": float(trials.sum())}
    for name in conditions[0][1]:
        values, errors = np.array(
            [(own[name][0], jackknife(0.0, own[name][1:]).error) for _, own in conditions]
        ).T
        known = np.isfinite(values)
        weights = trials[known] / trials[known].sum()
        row[name] = float(weights @ values[known]) if known.any() else np.nan
        row[f"{name}_se"] = (
            float(np.linalg.norm(weights * errors[known])) if known.any() else np.nan
        )
    return row


def sweep_levels(sweep: Sweep, settings: FocusSettings) -> dict[str, float]:
    found = levels(Counts(*sweep.counts()), sweep.condition, settings)
    return {name: float(value) for name, value in found.items()}
