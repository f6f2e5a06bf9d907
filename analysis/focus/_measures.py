"""One number for each cell, to compare groups by, and one for each sweep, to check for drift."""

from collections.abc import Sequence

import numpy as np

from analysis.focus import _bursting
from analysis.focus._bursting import ratio
from analysis.focus._peaks import Extent
from analysis.focus._population import Population
from analysis.focus._result import FocusResult
from analysis.focus._settings import FocusSettings
from analysis.focus._sweep import Condition, Counts, Floats, Sweep, quarter_of


def levels(counts: Counts, condition: Condition, settings: FocusSettings) -> dict[str, Floats]:
    """Each column's rate and BF over the far stretch, and over the nearest quarter of the path."""
    far = slice(_bursting.baseline_steps(condition, settings))
    found = {}
    for name, steps in (("baseline", far), ("near", quarter_of(condition.steps) == 3)):
        total = Counts(*(row[steps].sum(axis=0) for row in counts))
        found[f"{name}_rate_hz"] = ratio(total.spikes, total.dwell_us / 1e6)
        found[f"{name}_burst_fraction"] = ratio(total.bursts, total.classed)
    return found


def cell_measures(population: Population, result: FocusResult) -> dict[str, dict[str, float]]:
    """Each cell's own readouts in one condition, by measure and then by cell. NaN for none."""
    condition, settings = result.condition, population.settings
    cells = population._pool(condition).cells
    fractions = _bursting.burst_fraction(cells.each, settings.bin_cm)
    onset_cm = _bursting.onsets_cm(fractions, result.burst_edges_cm, condition, settings)
    found = {
        "focal_point_by_distance_cm": np.array(
            [_own_focus_cm(cells.only({name}).each, result, settings) for name in cells.names]
        ),
        "burst_onset_cm": onset_cm if result.status != "no response" else onset_cm * np.nan,
        **levels(cells.each, condition, settings),
    }
    return {key: dict(zip(cells.names, own.tolist(), strict=True)) for key, own in found.items()}


def _own_focus_cm(counts: Counts, result: FocusResult, settings: FocusSettings) -> float:
    extent = Extent.of(result.condition, counts.dwell_us[:, 0] > 0, settings)
    if len(extent.searched) <= 2:
        return np.nan
    at_cm = extent.by_distance_cm(extent.raw_rate_hz(counts), result.response_sign)
    return float(at_cm[0]) if extent.located_by_distance(at_cm)[0] else np.nan


def sweep_levels(sweeps: Sequence[Sweep], settings: FocusSettings) -> list[dict[str, float]]:
    return [
        {
            key: float(value)
            for key, value in levels(Counts(*sweep.counts()), sweep.condition, settings).items()
        }
        for sweep in sweeps
    ]
