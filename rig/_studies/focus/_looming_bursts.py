"""The looming report's burst fractions, pooled and cell by cell."""

from collections import Counter

import numpy as np

from analysis.focus import (
    Population,
    alignment_offsets,
    focal_interval_cm,
    windowed_burst_fraction,
)
from rig._report import GREY, Report
from rig._studies.focus._looming_style import (
    DISTANCE,
    Results,
    banded,
    centres_cm,
    ends,
    frame,
    legend,
    level,
    look,
    size,
)

_WINDOWS_S = (0.025, 0.05, 0.067, 0.1, 0.2, 0.4, 0.8)


def report_burst_fraction(report: Report, population: Population, results: Results) -> None:
    settings = population.settings
    report.section(
        "Burst fraction",
        "Alignment shifts each condition's baseline, over the far stretch, to the mean of all "
        "conditions. A window analysed alone misses intervals across its edges, so short ones "
        "underestimate BF; the readouts classify each spike first, and have no such bias.",
    )
    raw, aligned, windows = report.figure(
        "burst-fraction",
        f"As measured, with {level(population)} bands; aligned; and at baseline by window length.",
        columns=3,
        height_in=2.8 + 0.2 * (len(results) // 4),
        n=size(results),
    )
    offsets = alignment_offsets([result.baseline_burst_fraction for result in results])
    bins, intervals, by_window = [], [], []
    for result, offset, keys in zip(results, offsets, report.result["conditions"], strict=True):
        style, condition, edges_cm = look(results, result), result.condition, result.burst_edges_cm
        shifted = result.burst_fraction + offset
        interval = result.burst_interval_cm and focal_interval_cm(
            shifted, edges_cm, condition, settings
        )
        alone = windowed_burst_fraction(population.pooled(condition), _WINDOWS_S, settings)
        keys |= {"baseline_offset": offset, "aligned_burst_interval_cm": interval}
        banded(
            raw, centres_cm(result), result.burst_fraction, result.reach["burst_fraction"], **style
        )
        aligned.plot(centres_cm(result), shifted, **style)
        windows.plot(1e3 * np.array(_WINDOWS_S), alone, marker="o", **style)
        name = {"condition": condition.label}
        bins += [
            name
            | {"near_cm": near, "far_cm": far, "burst_fraction": bf, "aligned": bf + offset}
            | {"reach": reach, "from_rate": null}
            for far, near, bf, reach, null in zip(
                edges_cm,
                edges_cm[1:],
                result.burst_fraction,
                result.reach["burst_fraction"],
                result.rate_null.burst_fraction,
                strict=False,
            )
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
            f"{settings.bin_cm:g} cm, from the rate alone": result.rate_null.interval_cm,
        }
        intervals += [name | {"bins": key, **ends("focal", own)} for key, own in methods.items()]
    for axes, label in ((raw, "Burst fraction"), (aligned, "Aligned burst fraction")):
        axes.axhline(settings.burst_threshold, color=GREY, linestyle=":")
        axes.set(xlabel=DISTANCE, ylabel=label, ylim=(0, 1), xlim=(0, None))
    windows.set(xlabel="Window (ms)", ylabel="Baseline burst fraction", ylim=(0, None))
    legend(raw)
    report.table(
        "burst_intervals",
        "The focal bin by width. The intersection passes over a width that would empty it.",
        frame(intervals),
    )
    report.table("burst_fraction", "Each bin.", frame(bins))
    report.table("burst_windows", "Baseline BF by window length.", frame(by_window))


def report_cells(report: Report, population: Population, results: Results) -> None:
    report.section(
        "Cells",
        "Looming pools ON cells with brass and OFF cells with plastic; receding pools the others. "
        "A cell whose type is not stated takes the one that its responses point to.",
    )
    types, rows = population.cell_types(), []
    for result, keys in zip(results, report.result["conditions"], strict=True):
        cells = result.cell_intervals_cm
        found = Counter(interval[1] for interval in cells.values() if interval)
        share = np.array([found[far_cm] for far_cm in result.burst_edges_cm[:-1]]) / len(cells)
        keys["transition_fraction"] = share.tolist()
        trials = Counter(sweep.cell for sweep in population.pooled(result.condition))
        rows += [
            {"condition": result.condition.label, "cell": cell, "cell_type": types[cell]}
            | {"trials": trials[cell], **ends("burst", interval)}
            for cell, interval in cells.items()
        ]
    if max(result.cells for result in results) > 1:
        _transitions(report, results)
    report.result["cells"] = [{"cell": cell, "cell_type": kind} for cell, kind in types.items()]
    report.table("cells", "Each cell's own BF interval.", frame(rows))


def _transitions(report: Report, results: Results) -> None:
    shares, totals = report.figure(
        "transitions",
        "Where single cells pass to bursting. Left: their own BF intervals, over all conditions. "
        "Right: the share of cells whose interval is that bin or a farther one.",
        columns=2,
        n=size(results),
        sharex=True,
    )
    for result, keys in zip(results, report.result["conditions"], strict=True):
        totals.plot(
            centres_cm(result), np.cumsum(keys["transition_fraction"]), **look(results, result)
        )
    cells = sum(result.cells for result in results)
    pooled = Counter(own for result in results for own in result.cell_intervals_cm.values() if own)
    for (near_cm, far_cm), count in pooled.items():
        shares.bar(near_cm, count / cells, far_cm - near_cm, align="edge", color=GREY)
    shares.set(xlabel=DISTANCE, ylabel="Share of cells", ylim=(0, None))
    totals.set(xlabel=DISTANCE, ylabel="Cumulative share", ylim=(0, 1.05))
    totals.set_xlim(0, max(result.condition.far_cm for result in results))
    legend(totals)
