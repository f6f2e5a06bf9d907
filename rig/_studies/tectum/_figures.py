"""The figures of `analyze tectum` that need no Bayesian model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from scipy.stats import norm

from analysis.tectum import (
    PARTITIONS,
    SETS,
    STIMULI,
    SUBTYPES,
    Population,
    mean_present,
    partition_evidence,
)
from rig._report import COLOURS, GREY, Report
from rig._studies.tectum._fish import Fish

TITLES = {"local": "Local motion", "whole_field": "Whole-field motion"}
COLOUR = {"local": COLOURS[2], "whole_field": COLOURS[0]}
ALONG = "Anterior to posterior (µm)"
ACROSS = "Medial-lateral (µm)"
_STIMULUS_COLOURS = (COLOURS[4], COLOURS[1], COLOURS[5], COLOURS[6])
_TRACE_S = 400.0


def key(axes: Any, colours: dict[str, str], **options: Any) -> None:
    axes.legend([Line2D([], [], color=c) for c in colours.values()], list(colours), **options)


def _set_key(axes: Any) -> None:
    key(axes, {TITLES[name]: COLOUR[name] for name in SETS})


def _swarm(axes: Any, x: float, values: pd.Series, colour: str, width: float) -> None:
    """A bar for the mean, and a point for each fish."""
    values = values.dropna()
    if len(values):
        axes.bar(x, values.mean(), width, color=colour, alpha=0.35)
        spread = (np.arange(len(values)) - (len(values) - 1) / 2) / len(values)
        axes.plot(x + 0.7 * width * spread, values, ".", color=colour)


def _cloud(axes: Any, rows: pd.DataFrame, **style: Any) -> Any:
    axes.set_aspect("equal")
    axes.yaxis.set_inverted(True)
    return axes.scatter(rows["posterior_um"], rows["lateral_um"], lw=0, rasterized=True, **style)


def traces(report: Report, fish: list[Fish]) -> None:
    found = next((one.extraction for one in fish if one.extraction), None)
    if found is None:
        return
    caption = (
        f"Example traces from {found.responses.fish}, with the baseline (orange), the frames "
        "inferred to be active (ticks) and the epochs (grey)."
    )
    rows = report.figure("traces", caption, len(found.examples), height_in=1.8, squeeze=False)
    rows[0, 0].figure.set_figwidth(10)
    shown = found.shown[: round(_TRACE_S * found.rate_hz)]
    time_s = np.arange(len(shown)) / found.rate_hz
    for axes, (title, parts) in zip(rows[:, 0], found.examples.items(), strict=True):
        signal, baseline, active = (part[: len(shown)] for part in parts)
        height = axes.get_xaxis_transform()
        axes.fill_between(time_s, 0, 1, where=shown, color="0.9", lw=0, transform=height)
        axes.plot(time_s, signal + baseline, color="black", lw=0.4)
        axes.plot(time_s, baseline, color=COLOURS[4])
        axes.plot(time_s[active], np.full(active.sum(), 0.03), "|", c=COLOURS[1], transform=height)
        axes.set(title=title.capitalize(), ylabel="F / mean F", xlabel="Time (s)")


def information(report: Report, population: Population) -> None:
    caption = "Corrected information of the responsive neurons, and of those each rule takes."
    panels = report.figure("information", caption, 1, 2, sharey=True)
    rows, edges = population.responsive, np.arange(-0.6, 2.01, 0.05)
    for axes, name in zip(panels, SETS, strict=True):
        bits = rows[f"mi_{name}_bits"].clip(edges[0], edges[-1])
        for taken, text, colour, fill in (
            (bits.notna(), "Responsive", "0.85", True),
            (rows[f"significant_paper_{name}"], "Paper's rule", COLOUR[name], True),
            (rows[f"significant_fdr_{name}"], "Permutation test", "black", False),
        ):
            counts, _ = np.histogram(bits[taken], edges)
            axes.stairs(counts, edges, fill=fill, color=colour, label=text)
        axes.set(title=TITLES[name], xlabel="Information (bits)", ylabel="Neurons")
        axes.legend()


def examples(report: Report, fish: list[Fish], population: Population) -> None:
    best = {name: population.members(name)[f"mi_{name}_bits"] for name in SETS}
    best = {name: bits for name, bits in best.items() if len(bits)}
    if not best:
        return
    caption = (
        "The most informative neuron of each set: its responses with the fitted Gaussians, and "
        "the evidence for each partition."
    )
    panels = report.figure("examples", caption, len(best), 2, height_in=2.4, squeeze=False)
    neurons = [values for one in fish for values in one.responses.values]
    for (left, right), (name, bits) in zip(panels, best.items(), strict=True):
        values = neurons[bits.idxmax()][SETS.index(name)]
        span = np.nanmax(values) - np.nanmin(values)
        x = np.linspace(np.nanmin(values) - span / 5, np.nanmax(values) + span / 5, 400)
        for row, text, colour in zip(values, STIMULI, _STIMULUS_COLOURS, strict=True):
            density = norm.pdf(x, np.nanmean(row), max(np.nanstd(row), span / 400))
            left.plot(x, density, color=colour, label=text)
            left.plot(row, np.zeros(len(row)), "|", color=colour, ms=10)
        left.set(
            title=f"{TITLES[name]}, {bits.max():.2f} bits", xlabel="Response", ylabel="Density"
        )
        left.legend(loc="upper left", bbox_to_anchor=(1, 1))
        evidence = partition_evidence(values, population.settings.prior)
        colours = np.where(evidence == evidence.max(), COLOUR[name], GREY)
        right.bar(list(PARTITIONS), evidence - evidence.min(), color=colours)
        right.set(
            xticks=list(PARTITIONS), xlabel="Partition", ylabel="Log likelihood over the least"
        )


def positions(report: Report, population: Population) -> None:
    caption = "Informative neurons of all fish, over the responsive ones in grey."
    panels = report.figure("positions", caption, 1, 2, sharex=True, sharey=True)
    for axes, name in zip(panels, SETS, strict=True):
        rows = population.members(name).sort_values(f"mi_{name}_bits")
        _cloud(axes, population.responsive, s=5, color="0.88")
        points = _cloud(axes, rows, s=9, c=rows[f"mi_{name}_bits"], vmin=0, vmax=2)
        axes.set(title=TITLES[name], xlabel=ALONG, ylabel=ACROSS)
    panels[0].figure.colorbar(points, ax=panels, label="Information (bits)", shrink=0.8)


def axis(report: Report, population: Population) -> None:
    caption = "Each fish's share of neurons in each bin, with the mean; and each fish's bias."
    left, right = report.figure("axis", caption, 1, 2)
    bins, fish = population.bins, population.fish
    for s, name in enumerate(SETS):
        rows = bins[(bins["set"] == name) & (bins["rule"] == population.settings.rule)]
        counts = rows.pivot(index="bin", columns="fish", values="normalised")
        shares = counts / counts.sum()
        left.plot(shares, color=COLOUR[name], lw=0.5, alpha=0.4)
        left.plot(shares.mean(axis=1), "o-", color=COLOUR[name])
        for r, rule in enumerate(("paper", "fdr")):
            bias = fish[(fish["set"] == name) & (fish["rule"] == rule)]["bias"]
            _swarm(right, r + 0.36 * s - 0.18, bias, COLOUR[name], 0.32)
    left.set(xlabel="Bin, anterior to posterior", ylabel="Share of neurons", ylim=(0, None))
    _set_key(left)
    right.axhline(0, color=GREY, lw=0.8)
    right.set_xticks([0, 1], ["Paper's rule", "Permutation test"])
    right.set(ylabel="Bias (+1 is anterior)", ylim=(-1.05, 1.05), xlim=(-0.6, 1.6))


def subtypes(report: Report, population: Population) -> None:
    columns = {"neurons": "Neurons", "mean_mi_bits": "Information (bits)"}
    columns |= {"bias": "Bias (+1 is anterior)"} if population.gradients else {}
    caption = "Each subtype, with a point for each fish."
    panels = report.figure("subtypes", caption, len(columns), height_in=2.2, sharex=True)
    panels[0].figure.set_figwidth(10)
    for (name, subtype), rows in population.subtypes.groupby(["set", "subtype"]):
        x = list(SUBTYPES).index(subtype) + 0.4 * SETS.index(name) - 0.2
        for axes, column in zip(panels, columns, strict=True):
            _swarm(axes, x, rows[column], COLOUR[name], 0.36)
            axes.set_ylabel(columns[column])
    names = [f"{subtype}: {text}" for subtype, (*_, text) in SUBTYPES.items()]
    panels[-1].set_xticks(range(len(names)), names, rotation=35, ha="right")
    _set_key(panels[0])


def selectivity(report: Report, population: Population) -> None:
    kinds = {
        "One stimulus over the rest (partitions 2 to 5)": [2, 3, 4, 5],
        "RC over CR (partition 7)": [7],
        "Large over small (partition 8)": [8],
    }
    panels = report.figure("selectivity", "Selectivity indices.", 1, 3, height_in=2.4)
    edges = np.linspace(-1, 1, 41)
    for axes, (title, numbers) in zip(panels, kinds.items(), strict=True):
        for name in SETS:
            rows = population.members(name)
            index = rows[rows[f"partition_{name}"].isin(numbers)][f"selectivity_{name}"].dropna()
            axes.stairs(np.histogram(index, edges)[0], edges, color=COLOUR[name])
        axes.set(title=title, xlabel="Selectivity", ylabel="Neurons", ylim=(0, None))
    _set_key(panels[0])


def _mean_transients(fish: list[Fish], rows: pd.DataFrame, s: int, time_s: Any) -> Any:
    """(STIMULI, times), over the given rows of the table of all neurons."""
    first, curves, weights = 0, [], []
    for one in fish:
        own = rows.index[rows["fish"] == one.responses.fish].to_numpy() - first
        first += len(one.neurons)
        if one.extraction and len(own):
            means = mean_present(one.extraction.transients[own, 4 * s : 4 * s + 4], 0)
            curves.append([np.interp(time_s, one.extraction.time_s, mean) for mean in means])
            weights.append(len(own))
    return (
        np.average(curves, axis=0, weights=weights) if curves else np.full((4, len(time_s)), np.nan)
    )


def subtype_gallery(report: Report, fish: list[Fish], population: Population) -> None:
    time_s = next((one.extraction.time_s for one in fish if one.extraction), None)
    present = [k for k in SUBTYPES if any(len(population.members(name, k)) for name in SETS)]
    if not present:
        return
    placed = bool(population.gradients)
    where = ", and where its local (green) and whole-field (blue) neurons lie" if placed else ""
    caption = f"Each subtype's mean responses{where}."
    panels = report.figure(
        "gallery", caption, len(present), 2 + placed, height_in=1.25, squeeze=False
    )
    values = [own for one in fish for own in mean_present(one.responses.values, -1)]
    for row, subtype in zip(panels, present, strict=True):
        if placed:
            _cloud(row[2], population.responsive, s=2, color="0.9")
            row[2].set_axis_off()
        row[1].sharey(row[0])
        for s, name in enumerate(SETS):
            rows = population.members(name, subtype)
            title = f"{subtype}: {SUBTYPES[subtype][2]}. {TITLES[name]}, n = {len(rows)}"
            row[s].set_title(title, size=8)
            if placed:
                _cloud(row[2], rows, s=4, color=COLOUR[name])
            if time_s is not None:
                row[s].set_prop_cycle(color=_STIMULUS_COLOURS)
                row[s].plot(time_s, _mean_transients(fish, rows, s, time_s).T, lw=1)
            elif len(rows):
                means = np.mean([values[index][s] for index in rows.index], axis=0)
                row[s].bar(STIMULI, means, color=_STIMULUS_COLOURS)
    if placed:
        panels[0, 2].set_title("Anterior is to the left", size=8)
    if time_s is not None:
        key(panels[0, 0], dict(zip(STIMULI, _STIMULUS_COLOURS, strict=True)), fontsize=6)
        for axes in panels[-1, :2]:
            axes.set_xlabel("Time from onset (s)")
    panels[0, 0].figure.supylabel("Response" if time_s is None else "ΔF / mean F", size=9)
