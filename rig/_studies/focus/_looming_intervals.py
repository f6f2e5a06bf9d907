"""The looming report's inter-spike intervals, at baseline and in each direction."""

import math

from analysis import _stats
from analysis.focus import Population, describe_trains, interval_by_distance_s
from analysis.spikes import fit_exponentials, optimal_bin_s
from rig._report import Report
from rig._studies.focus import _spike_figures as figures
from rig._studies.focus._looming_style import DISTANCE, Results, banded, frame, level

_FEWEST_INTERVALS = 50
_MOST_CURVES = 40
_ALPHA = 0.05


def report_intervals(report: Report, population: Population, results: Results) -> None:
    # Intervals shorten with speed, so each direction is shown in its commonest condition.
    ranked = sorted(results, key=lambda r: (r.trials, -abs(r.condition.speed_cm_s - 2)))
    chosen = {
        c.label: c for c in sorted({r.condition.direction: r.condition for r in ranked}.values())
    }
    sweeps = {label: population.pooled(own) for label, own in chosen.items()}
    everything = [sweep for own in sweeps.values() for sweep in own]
    trains = {"baseline": describe_trains(everything, population.settings, baseline=True)}
    trains |= {k: describe_trains(own, population.settings, False) for k, own in sweeps.items()}
    trains = {name: own for name, own in trains.items() if len(own.isis_s) >= _FEWEST_INTERVALS}
    report.result["intervals"] = rows = []
    if not trains:
        return
    report.section(
        "Inter-spike intervals",
        "Each direction is shown in its condition with most trials, and the baseline is their far "
        "stretch, which is too brief for the longest intervals. Time is rescaled by each cell's "
        "own mean rate. `analyze spikes` gives each cell's tests, and a whole baseline's "
        "serial correlations.",
    )
    n = _stats.counted(len({sweep.cell for sweep in everything}), "cell")
    tops, bottoms = report.figure(
        "intervals",
        "Above: the pooled intervals, with fits of one exponential and of two. Below: each cell's "
        "rescaled intervals, which follow the diagonal if it fires as a Poisson process. The grey "
        "95% band is that of the cell with the median number of spikes.",
        2,
        len(trains),
        height_in=2.3,
        n=n,
        squeeze=False,
    )
    for top, bottom, (name, own) in zip(tops, bottoms, trains.items(), strict=True):
        bin_s, fits = optimal_bin_s(own.isis_s), fit_exponentials(own.isis_s)
        figures.draw_intervals(top, own.isis_s, bin_s, fits)
        top.set_title(name)
        tested = [cell for cell in own.cells.values() if not math.isnan(cell.ks.p_value)]
        rejected = sum(cell.poisson_p_value <= _ALPHA for cell in tested)
        figures.draw_ks_curves(bottom, [cell.ks for cell in tested[:_MOST_CURVES]])
        bottom.set_title(f"Not Poisson at 5%: {rejected} of {len(tested)} cells")
        row = {"condition": name, "intervals": len(own.isis_s), "cells_tested": len(tested)}
        rows.append(row | {"poisson_rejected": rejected} | figures.fit_columns(fits))
    report.table("intervals", "The fits and tests.", frame(rows))

    # Intervals that must fit in the brief far stretch would seem to be negatively correlated.
    if not (trains := {name: own for name, own in trains.items() if name in chosen}):
        return
    tops, bottoms = report.figure(
        "serial",
        "Above: correlation between successive intervals, before and after rescaling. Below: the "
        f"mean interval in each millimetre. Bands are {level(population)} intervals over cells, or "
        "a lone cell's trials. Grey is where a lone cell's independent intervals would lie.",
        2,
        len(trains),
        height_in=2.3,
        n=n,
        squeeze=False,
    )
    for top, bottom, (name, own) in zip(tops, bottoms, trains.items(), strict=True):
        figures.draw_mean_correlations(top, [*own.cells.values()], population.settings.confidence)
        top.set_title(name)
        at_cm, mean_s, reach_s = interval_by_distance_s(population, chosen[name])
        banded(bottom, at_cm, 1e3 * mean_s, 1e3 * reach_s)
        bottom.set(xlabel=DISTANCE, ylabel="Mean ISI (ms)", xlim=(0, None))
