"""The looming report's focal points, and the curves that they come from."""

import numpy as np

from analysis.focus import Population
from rig._report import COLOURS, GREY, Report
from rig._studies.focus._looming_style import (
    DISTANCE,
    Results,
    banded,
    centres_cm,
    ends,
    frame,
    level,
    look,
    size,
)

_RASTER_ROWS = 30


def report_focal_points(report: Report, population: Population, results: Results) -> None:
    report.section(
        "Focal point",
        "The focal point is where i_F peaks. The paper smooths in time, which moves a peak outward "
        "at higher speeds, so compare speeds by the focal point by distance. The BF interval is "
        "the last bin, coming from afar, before the burst fraction passes its threshold and stays "
        f"there. The {level(population)} intervals are over cells, and a condition with one cell "
        "has intervals over trials, which describe that cell alone.",
    )
    if len(results) > 1:
        _forest(report, population, results)
    rows = [
        {
            "condition": result.condition.label,
            "cells": result.cells,
            "trials": result.trials,
            "status": result.status,
            "focal_point_cm": result.focal_point.distance_cm,
            **ends("ci", result.focal_point.ci_cm),
            "by_distance_cm": result.by_distance.distance_cm,
            **ends("by_distance_ci", result.by_distance.ci_cm),
            **ends("burst", result.burst_interval_cm),
            **ends("burst_ci", result.burst_interval_ci_cm),
            "poisson_peak_cm": result.poisson_peak.distance_cm,
        }
        for result in results
    ]
    report.table("focal_points", "Both methods, and the peak of the Poisson form.", frame(rows))


def _forest(report: Report, population: Population, results: Results) -> None:
    axes = report.figure(
        "focal-points",
        f"The peak of i_F with its {level(population)} interval, smoothed in time as published "
        "(blue; hollow while there are too few trials) and by distance (green). Grey: the BF "
        "interval, within its own bounds.",
        height_in=0.9 + 0.42 * len(results),
        n=size(results),
        main=True,
        wide=True,
    )
    for row, result in enumerate(results):
        for interval, alpha in (
            (result.burst_interval_ci_cm, 0.15),
            (result.burst_interval_cm, 0.4),
        ):
            if interval:
                axes.barh(row, np.diff(interval), 0.7, interval[0], color=GREY, alpha=alpha)
        for peak, y, colour in (
            (result.focal_point, row - 0.15, COLOURS[0]),
            (result.by_distance, row + 0.15, COLOURS[2]),
        ):
            if peak.ci_cm:
                axes.plot(peak.ci_cm, [y, y], color=colour)
            if peak.distance_cm is not None:
                fill = "white" if peak is result.focal_point and result.status != "ok" else colour
                axes.plot(peak.distance_cm, y, "o", color=colour, markerfacecolor=fill)
    labels = [look(results, r)["label"] + f", {r.status}" * (r.status != "ok") for r in results]
    axes.set_yticks(range(len(results)), labels)
    axes.set(xlabel=DISTANCE, ylim=(len(results) - 0.5, -0.5))
    axes.set_xlim(0, max(2.5, axes.get_xlim()[1]))


def report_curves(report: Report, population: Population, results: Results) -> None:
    import pandas as pd

    report.section("Each condition")
    for number, result in enumerate(results, 1):
        (raster, rate), (bursts, fisher) = panels = report.figure(
            f"condition-{number}",
            f"{result.headline}. Burst spikes are orange. Curves have pointwise "
            f"{level(population)} bands. The dashed line is the focal point, the upright blue band "
            "its interval, and the grey one the BF interval.",
            2,
            2,
            height_in=2.1,
            n=size([result]),
            main=result is max(results, key=lambda other: other.trials),
            sharex=True,
        )
        sweeps = population.pooled(result.condition)
        sweeps = sweeps[:: -(-len(sweeps) // _RASTER_ROWS)]
        for burst, colour in ((False, "black"), (True, COLOURS[1])):
            ticks_cm = [sweep.distance_cm[sweep.burst == burst] for sweep in sweeps]
            rows = np.repeat(np.arange(1, len(sweeps) + 1), [len(own) for own in ticks_cm])
            ticks = np.stack([rows - 0.4, rows + 0.4, rows * np.nan], axis=1).ravel()
            raster.plot(np.concatenate(ticks_cm).repeat(3), ticks, color=colour, linewidth=0.5)
        raster.set(title=result.condition.label, ylabel=f"{len(sweeps)} of {result.trials} trials")
        raster.set(yticks=[], ylim=(len(sweeps) + 0.5, 0.5))
        banded(rate, result.distance_cm, result.rate_hz, result.reach["rate_hz"])
        rate.set(ylabel="Rate (Hz)")
        at_cm, reach = centres_cm(result), result.reach["burst_fraction"]
        banded(bursts, at_cm, result.burst_fraction, reach, marker="o", label="Measured")
        bursts.plot(
            at_cm, result.rate_null.burst_fraction, c=COLOURS[1], label="From the rate alone"
        )
        bursts.legend(loc="upper right")
        bursts.axhline(population.settings.burst_threshold, color=GREY, linestyle=":")
        bursts.set(xlabel=DISTANCE, ylabel="Burst fraction", ylim=(0, 1))
        poisson = result.fisher_poisson / result.decoding_window_s
        fisher.plot(result.distance_cm, poisson, color=COLOURS[2], label="Poisson form / Δt")
        banded(fisher, result.distance_cm, result.fisher, result.reach["fisher"], label="i_F")
        fisher.set(xlabel=DISTANCE, ylabel="Information (Hz/cm²)")
        fisher.set_xlim(0, result.condition.far_cm)
        fisher.legend(loc="upper right")
        if result.burst_interval_cm:
            bursts.axvspan(*result.burst_interval_cm, color=GREY, alpha=0.3, linewidth=0)
        if result.focal_point.ci_cm:
            fisher.axvspan(*result.focal_point.ci_cm, alpha=0.15, linewidth=0)
        if result.focal_point.distance_cm is not None:
            for axes in panels.flat:
                axes.axvline(result.focal_point.distance_cm, color=GREY, linestyle="--")
    tables = [
        frame(
            {"condition": result.condition.label, "distance_cm": result.distance_cm}
            | {"rate_hz": result.rate_hz, "fisher_hz_cm2": result.fisher}
            | {"fisher_poisson_cm2": result.fisher_poisson}
            | {
                "rate_reach_hz": result.reach["rate_hz"],
                "fisher_reach_hz_cm2": result.reach["fisher"],
            }
        )
        for result in results
    ]
    caption = "Rate and information against distance. A band is the curve ± its reach."
    report.table("curves", caption, pd.concat(tables, ignore_index=True))
