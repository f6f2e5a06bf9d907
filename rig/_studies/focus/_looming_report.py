"""The sections of the looming report."""

from collections import Counter
from typing import Any

import numpy as np

from analysis.focus import (
    CONTRAST,
    FocusResult,
    Population,
    alignment_offsets,
    baseline_intervals_s,
    electric_image,
    focal_interval_cm,
    sample_size,
    windowed_burst_fraction,
)
from analysis.spikes import coefficient_of_variation
from rig._report import COLOURS, GREY, Report

ADVICE = {
    "too few trials": "too few trials to locate the focal point. Add trials, cells or sessions.",
    "no response": "the cells do not respond to the sphere, so there is no focal point.",
    "no peak": "i_F has no peak inside the path, so there is no focal point by that method.",
}
_DISTANCE = "Distance from the skin (cm)"
_RASTER_ROWS = 30
_WINDOWS_S = (0.025, 0.05, 0.067, 0.1, 0.2, 0.4, 0.8)
_PUBLISHED_CM = 1.37

Results = list[FocusResult]


def _frame(rows: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(rows)


def _ends(name: str, interval: tuple[float, float] | None) -> dict[str, float]:
    near_cm, far_cm = interval or (np.nan, np.nan)
    return {f"{name}_near_cm": near_cm, f"{name}_far_cm": far_cm}


def _centres_cm(result: FocusResult) -> Any:
    return (result.burst_edges_cm[1:] + result.burst_edges_cm[:-1]) / 2


def _look(results: Results, result: FocusResult) -> dict[str, Any]:
    """A colour for each condition, shared by its two directions; receding is dashed."""
    kinds = list(dict.fromkeys(other.condition.label.partition(" ")[2] for other in results))
    colour = COLOURS[kinds.index(result.condition.label.partition(" ")[2]) % len(COLOURS)]
    dashes = "-" if result.condition.direction == "looming" else "--"
    return {"color": colour, "linestyle": dashes, "label": result.condition.label}


def _legend(axes: Any) -> None:
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")


def _focal_points(report: Report, population: Population, results: Results) -> None:
    level = f"{population.settings.confidence:.0%}"
    report.section(
        "Focal point",
        "The focal point is where i_F peaks. The BF interval is the last bin, coming from afar, "
        "before the burst fraction passes its threshold and stays there. Trials are counted over "
        f"cells, and the {level} intervals come from resampling them.",
    )
    height_in = 1.1 + 0.3 * len(results)
    axes = report.figure(
        "focal-points",
        f"The peak of i_F with its {level} interval (blue; hollow while there are too few "
        "trials), and the BF interval (grey).",
        columns=1,
        height_in=height_in,
    )
    for row, result in enumerate(results):
        peak = result.focal_point
        if result.burst_interval_cm:
            near_cm, far_cm = result.burst_interval_cm
            axes.barh(row, far_cm - near_cm, 0.6, near_cm, color=GREY, alpha=0.4)
        if peak.ci_cm:
            axes.plot(peak.ci_cm, [row, row], color=COLOURS[0])
        if peak.distance_cm is not None:
            fill = COLOURS[0] if result.status == "ok" else "white"
            axes.plot(peak.distance_cm, row, "o", color=COLOURS[0], markerfacecolor=fill)
    labels = [r.condition.label + f" ({r.status})" * (r.status != "ok") for r in results]
    axes.set_yticks(range(len(results)), labels)
    axes.set(xlabel=_DISTANCE, ylim=(len(results) - 0.5, -0.5))
    axes.set_xlim(0, max(2.5, axes.get_xlim()[1]))
    rows = [
        {
            "condition": result.condition.label,
            "trials": result.trials,
            "status": result.status,
            "focal_point_cm": result.focal_point.distance_cm,
            **_ends("ci", result.focal_point.ci_cm),
            **_ends("burst", result.burst_interval_cm),
            **_ends("burst_ci", result.burst_interval_ci_cm),
            "poisson_peak_cm": result.poisson_peak.distance_cm,
        }
        for result in results
    ]
    report.table("focal_points", "Both methods, and the peak of the Poisson form.", _frame(rows))


def _curves(report: Report, population: Population, results: Results) -> None:
    report.section("Each condition")
    for number, result in enumerate(results, 1):
        (raster, rate), (bursts, fisher) = panels = report.figure(
            f"condition-{number}",
            f"{result.headline}. Burst spikes are orange. The dashed line is the focal point, "
            "the blue band its interval, and the grey band the BF interval.",
            2,
            2,
            height_in=2.1,
            sharex=True,
        )
        sweeps = population.pooled(result.condition)
        sweeps = sweeps[:: -(-len(sweeps) // _RASTER_ROWS)]
        for burst, colour in ((False, "black"), (True, COLOURS[1])):
            at_cm = [sweep.distance_cm[sweep.burst == burst] for sweep in sweeps]
            rows = np.repeat(np.arange(1, len(sweeps) + 1), [len(own) for own in at_cm])
            ticks = np.stack([rows - 0.4, rows + 0.4, rows * np.nan], axis=1).ravel()
            raster.plot(np.concatenate(at_cm).repeat(3), ticks, color=colour, linewidth=0.5)
        raster.set(title=result.condition.label, ylabel=f"{len(sweeps)} of {result.trials} trials")
        raster.set(yticks=[], ylim=(len(sweeps) + 0.5, 0.5))
        rate.plot(result.distance_cm, result.rate_hz)
        rate.set(ylabel="Rate (Hz)", ylim=(0, None))
        bursts.plot(_centres_cm(result), result.burst_fraction, "o-")
        bursts.axhline(population.settings.burst_threshold, color=GREY, linestyle=":")
        bursts.set(xlabel=_DISTANCE, ylabel="Burst fraction", ylim=(0, 1))
        fisher.plot(result.distance_cm, result.fisher, label="i_F", zorder=3)
        poisson = result.fisher_poisson / result.decoding_window_s
        fisher.plot(result.distance_cm, poisson, color=COLOURS[2], label="Poisson form / Δt")
        fisher.set(xlabel=_DISTANCE, ylabel="Information (Hz/cm²)", ylim=(0, None))
        fisher.set_xlim(0, result.condition.far_cm)
        fisher.legend(loc="upper right")
        if result.burst_interval_cm:
            bursts.axvspan(*result.burst_interval_cm, color=GREY, alpha=0.3, linewidth=0)
        if result.focal_point.ci_cm:
            fisher.axvspan(*result.focal_point.ci_cm, alpha=0.15, linewidth=0)
        if result.focal_point.distance_cm is not None:
            for axes in panels.flat:
                axes.axvline(result.focal_point.distance_cm, color=GREY, linestyle="--")
    curves = [
        {"condition": result.condition.label, "distance_cm": x, "rate_hz": rate_hz}
        | {"fisher_hz_cm2": fisher, "fisher_poisson_cm2": poisson}
        for result in results
        for x, rate_hz, fisher, poisson in zip(
            result.distance_cm, result.rate_hz, result.fisher, result.fisher_poisson, strict=True
        )
    ]
    report.table("curves", "Rate and information against distance.", _frame(curves))


def _speed(report: Report, population: Population, results: Results) -> None:
    report.section("Speed")
    rates, peaks, slopes = report.figure(
        "speed",
        "The rate, its peak, and the slope of the best line through it around the focal point.",
        columns=3,
    )
    for result in results:
        look, speed_cm_s = _look(results, result), result.condition.speed_cm_s
        rates.plot(result.distance_cm, result.rate_hz, **look)
        fill = look["color"] if result.condition.direction == "looming" else "white"
        dot = {"color": look["color"], "markerfacecolor": fill, "markersize": 6}
        peaks.plot(speed_cm_s, result.peak_rate_hz, "o", **dot)
        slopes.plot(speed_cm_s, result.slope_hz_cm * speed_cm_s, "o", **dot)
    rates.set(xlabel=_DISTANCE, ylabel="Rate (Hz)", ylim=(0, None))
    fastest = max(result.condition.speed_cm_s for result in results)
    for axes, label in ((peaks, "Peak rate (Hz)"), (slopes, "Slope (Hz/s)")):
        axes.update_datalim([(0, 0)])
        axes.set(xlabel="Speed (cm/s); hollow: receding", ylabel=label, xlim=(0, 1.1 * fastest))
    _legend(rates)
    keys = ("speed_cm_s", "baseline_rate_hz", "peak_rate_hz", "slope_hz_cm", "slope_hz_s")
    rows = [{"condition": r.condition.label} | {k: r.summary()[k] for k in keys} for r in results]
    report.table("speed", "A slope is positive where the rate rises toward the fish.", _frame(rows))


def _burst_fraction(report: Report, population: Population, results: Results) -> None:
    settings = population.settings
    report.section(
        "Burst fraction",
        "Alignment shifts each condition's baseline, over the far stretch, to the mean of all "
        "conditions. A window analysed alone misses intervals across its edges, so short ones "
        "underestimate BF; the readouts classify each spike first, and have no such bias.",
    )
    raw, aligned, windows = report.figure(
        "burst-fraction", "As measured, aligned, and at baseline by window length.", columns=3
    )
    offsets = alignment_offsets([result.baseline_burst_fraction for result in results])
    bins, intervals, by_window = [], [], []
    for result, offset, keys in zip(results, offsets, report.result["conditions"], strict=True):
        look, condition, edges_cm = _look(results, result), result.condition, result.burst_edges_cm
        shifted = result.burst_fraction + offset
        interval = result.burst_interval_cm and focal_interval_cm(
            shifted, edges_cm, condition, settings
        )
        alone = windowed_burst_fraction(population.pooled(condition), _WINDOWS_S, settings)
        keys |= {"baseline_offset": offset, "aligned_burst_interval_cm": interval}
        raw.plot(_centres_cm(result), result.burst_fraction, **look)
        aligned.plot(_centres_cm(result), shifted, **look)
        windows.plot(1e3 * np.array(_WINDOWS_S), alone, marker="o", **look)
        name = {"condition": condition.label}
        bins += [
            name | {"near_cm": near, "far_cm": far, "burst_fraction": bf, "aligned": bf + offset}
            for far, near, bf in zip(edges_cm, edges_cm[1:], result.burst_fraction, strict=False)
        ]
        by_window += [
            name | {"window_s": window_s, "alone": value, "pooled": result.baseline_burst_fraction}
            for window_s, value in zip(_WINDOWS_S, alone, strict=True)
        ]
        methods = {
            f"{settings.bin_cm:g} cm": result.burst_interval_cm,
            **{f"{width:g} cm": own for width, own in result.finer_intervals_cm.items()},
            "intersection": result.burst_intersection_cm,
            f"{settings.bin_cm:g} cm, aligned": interval,
        }
        intervals += [name | {"bins": key, **_ends("focal", own)} for key, own in methods.items()]
    for axes, label in ((raw, "Burst fraction"), (aligned, "Aligned burst fraction")):
        axes.axhline(settings.burst_threshold, color=GREY, linestyle=":")
        axes.set(xlabel=_DISTANCE, ylabel=label, ylim=(0, 1), xlim=(0, None))
    windows.set(xlabel="Window (ms)", ylabel="Baseline burst fraction", ylim=(0, None))
    _legend(raw)
    report.table(
        "burst_intervals",
        "The focal bin by width. The intersection passes over a width that would empty it.",
        _frame(intervals),
    )
    report.table("burst_fraction", "Each bin.", _frame(bins))
    report.table("burst_windows", "Baseline BF by window length.", _frame(by_window))


def _cells(report: Report, population: Population, results: Results) -> None:
    report.section(
        "Cells",
        "Looming pools ON cells with brass and OFF cells with plastic; receding pools the others. "
        "A cell whose type is not stated takes the one that its responses point to.",
    )
    shares, totals = report.figure(
        "transitions",
        "Where single cells pass to bursting. Left: their own BF intervals, over all conditions. "
        "Right: the share of cells whose interval is that bin or a farther one.",
        columns=2,
        sharex=True,
    )
    types, rows = population.cell_types(), []
    for result, keys in zip(results, report.result["conditions"], strict=True):
        cells = result.cell_intervals_cm
        found = Counter(interval[1] for interval in cells.values() if interval)
        share = np.array([found[far_cm] for far_cm in result.burst_edges_cm[:-1]]) / len(cells)
        keys["transition_fraction"] = share.tolist()
        totals.plot(_centres_cm(result), share.cumsum(), **_look(results, result))
        trials = Counter(sweep.cell for sweep in population.pooled(result.condition))
        rows += [
            {"condition": result.condition.label, "cell": cell, "cell_type": types[cell]}
            | {"trials": trials[cell], **_ends("burst", interval)}
            for cell, interval in cells.items()
        ]
    pooled = Counter(own for result in results for own in result.cell_intervals_cm.values() if own)
    for (near_cm, far_cm), count in pooled.items():
        shares.bar(near_cm, count / len(rows), far_cm - near_cm, align="edge", color=GREY)
    shares.set(xlabel=_DISTANCE, ylabel="Share of cells", ylim=(0, None))
    totals.set(xlabel=_DISTANCE, ylabel="Cumulative share", ylim=(0, 1.05))
    totals.set_xlim(0, max(result.condition.far_cm for result in results))
    _legend(totals)
    report.result["cells"] = [{"cell": cell, "cell_type": kind} for cell, kind in types.items()]
    report.table("cells", "Each cell's own BF interval.", _frame(rows))


def _planning(report: Report, population: Population, results: Results) -> None:
    report.section("Stimulus and sample size")
    located = [r.focal_point.distance_cm for r in results if r.status == "ok"]
    at_cm = next(filter(None, located), _PUBLISHED_CM)
    diameters_cm = sorted({0.64, 1.21, *(result.condition.diameter_cm for result in results)})
    small, large = (electric_image(at_cm, d, "brass") for d in (diameters_cm[0], diameters_cm[-1]))
    axes = report.figure(
        "electric-image",
        f"The electric image, χ·a³/(x + a)³. At {at_cm:.2f} cm (dashed), the smallest sphere's is "
        f"{small / large:.1%} of the largest's.",
    )
    images = {"distance_cm": np.round(np.arange(0.25, 2.26, 0.01), 2)}
    for colour, diameter_cm in zip(COLOURS, diameters_cm, strict=False):
        for material, dashes in zip(CONTRAST, ("-", ":"), strict=True):
            image = electric_image(images["distance_cm"], diameter_cm, material)
            images[f"{material}_{diameter_cm:g}_cm"] = image
            label = f"{diameter_cm:g} cm {material}"
            axes.plot(images["distance_cm"], image, dashes, color=colour, label=label)
    axes.axvline(at_cm, color=GREY, linestyle="--")
    axes.set(xlabel=_DISTANCE, ylabel="Relative intensity")
    axes.legend()
    report.table("electric_image", "The same curves.", _frame(images))

    rows = []
    for result, keys in zip(results, report.result["conditions"], strict=True):
        isi_s = baseline_intervals_s(population.pooled(result.condition), population.settings)
        cv = coefficient_of_variation(isi_s) if len(isi_s) >= 20 else None
        keys["trials_needed"] = None if cv is None else sample_size(result.baseline_rate_hz * cv)
        rows.append(
            {"condition": result.condition.label, "baseline_rate_hz": result.baseline_rate_hz}
            | {"cv": cv, "trials_needed": keys["trials_needed"], "trials": result.trials}
        )
    report.table(
        "sample_size",
        "Trials for a rate within ±5 Hz at 99% confidence, (2.58·σ/5)², where σ is the baseline "
        f"rate times the CV of its intervals. The published cells need {sample_size()}.",
        _frame(rows),
    )


SECTIONS = (_focal_points, _curves, _speed, _burst_fraction, _cells, _planning)
