"""Inter-spike intervals at baseline and in each direction (Clarke et al., Figs. 1 and S1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis import _stats
from analysis.focus._bursting import baseline_steps, bin_edges_cm, ratio
from analysis.focus._settings import FocusSettings
from analysis.focus._sweep import Floats, Sweep
from analysis.spikes import Description, Stretch, TrainSettings, describe

ISI_BIN_CM = 0.1


@dataclass(frozen=True)
class Trains:
    """One direction, or the baseline."""

    cells: dict[str, Description]

    @property
    def isis_s(self) -> Floats:
        return np.concatenate([cell.isis_s for cell in self.cells.values()])

    def correlations(self, rescaled: bool) -> _stats.Estimate:
        """The mean over cells, at each lag."""
        cells = self.cells.values()
        return _stats.mean_of(
            [c.rescaled_correlations if rescaled else c.correlations for c in cells]
        )


def describe_trains(sweeps: Sequence[Sweep], settings: FocusSettings, baseline: bool) -> Trains:
    """Each cell is rescaled by its own mean rate. `baseline` takes the far stretch alone."""
    cells: dict[str, list[Stretch]] = defaultdict(list)
    for sweep in sweeps:
        start_s, end_s = sweep.path.time_s[[0, -1]]
        if baseline:
            start_s, end_s = sorted(
                sweep.path.crossed_s[[0, baseline_steps(sweep.condition, settings)]]
            )
        own_s = sweep.time_s[(sweep.time_s >= start_s) & (sweep.time_s <= end_s)]
        observed_s = None if sweep.observed_s is None else sweep.observed_s - start_s
        label = None if baseline else sweep.condition.label
        cells[sweep.cell].append(Stretch(own_s - start_s, end_s - start_s, label, observed_s))
    chosen = TrainSettings(burst_isi_s=sweeps[0].burst_isi_s)
    return Trains({name: describe(own, chosen, fitted=False) for name, own in cells.items()})


def interval_by_distance_s(sweeps: Sequence[Sweep]) -> tuple[Floats, _stats.Estimate]:
    """The centres of 1 mm bins, and the mean over cells of the intervals that end in each."""
    edges_cm = bin_edges_cm(sweeps[0].condition, ISI_BIN_CM)
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros((2, len(edges_cm) - 1)))
    for sweep in sweeps:
        isis_s = sweep.intervals_s
        known = np.isfinite(isis_s)
        for row, weights in enumerate((isis_s[known], None)):
            at_cm = -sweep.distance_cm[1:][known]
            totals[sweep.cell][row] += np.histogram(at_cm, -edges_cm, weights=weights)[0]
    means_s = [ratio(*own) for own in totals.values()]
    return (edges_cm[1:] + edges_cm[:-1]) / 2, _stats.mean_of(means_s)
