"""Inter-spike intervals at baseline and in each direction (Clarke et al., Figs. 1 and S1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.focus._bursting import baseline_steps, bin_edges_cm, in_bins, ratio
from analysis.focus._population import Population
from analysis.focus._settings import FocusSettings
from analysis.focus._sweep import Condition, Floats, Sweep
from analysis.spikes import Description, Stretch, TrainSettings, describe

_BIN_CM = 0.1


@dataclass(frozen=True)
class Trains:
    """One direction, or the baseline."""

    cells: dict[str, Description]

    @property
    def isis_s(self) -> Floats:
        return np.concatenate([cell.isis_s for cell in self.cells.values()])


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


def interval_by_distance_s(
    population: Population, condition: Condition
) -> tuple[Floats, Floats, Floats]:
    """The centres of 1 mm bins, the mean interval in each, and the reach of its band.

    That is time over spikes. The mean of whole intervals would be short near a sweep's ends.
    """
    replicates, edges_cm = population._pool(condition).replicates, bin_edges_cm(condition, _BIN_CM)
    binned = in_bins(replicates.without_each, _BIN_CM)
    means_s = ratio(binned.dwell_us / 1e6, binned.spikes)
    reach_s = replicates.reach(means_s, population.settings.confidence)
    return (edges_cm[1:] + edges_cm[:-1]) / 2, means_s[:, 0], reach_s
