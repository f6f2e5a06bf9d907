"""The figures of `analyze tectum` that need no Bayesian model."""

import numpy as np

from analysis import _stats
from analysis.tectum import (
    PARTITIONS,
    SETS,
    Population,
    on_scale,
    partition_evidence,
)
from rig._report import COLOURS, GREY, Report
from rig._studies.tectum._figure_style import (
    ACROSS,
    ALONG,
    BARS,
    COLOUR,
    TITLES,
    cloud,
    draw_responses,
    set_key,
    size,
    swarm,
)
from rig._studies.tectum._fish import Fish

_TRACE_S = 400.0


def traces(report: Report, fish: list[Fish]) -> None:
    found = next((one.extraction for one in fish if one.extraction), None)
    if found is None:
        return
    caption = (
        f"Example traces from {found.responses.fish}, with the baseline (orange), the frames "
        "inferred to be active (ticks) and the epochs (grey)."
    )
    rows = report.figure(
        "traces",
        caption,
        len(found.examples),
        height_in=1.8,
        n=_stats.counted(len(found.examples), "neuron"),
        wide=True,
        squeeze=False,
    )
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
    panels = report.figure("information", caption, 1, 2, n=size(population), sharey=True)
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
    panels = report.figure(
        "examples",
        caption,
        len(best),
        2,
        height_in=2.4,
        n=_stats.counted(len(best), "neuron"),
        squeeze=False,
    )
    neurons = [values for one in fish for values in one.responses.values]
    for (left, right), (name, bits) in zip(panels, best.items(), strict=True):
        values = neurons[bits.idxmax()][SETS.index(name)]
        draw_responses(left, values)
        left.set(
            title=f"{TITLES[name]}, {bits.max():.2f} bits", xlabel="Response", ylabel="Density"
        )
        left.legend(loc="upper left", bbox_to_anchor=(1, 1))
        evidence = partition_evidence(*on_scale(values, population.settings))
        colours = np.where(evidence == evidence.max(), COLOUR[name], GREY)
        right.bar(list(PARTITIONS), evidence - evidence.min(), color=colours)
        right.set(
            xticks=list(PARTITIONS), xlabel="Partition", ylabel="Log likelihood over the least"
        )


def positions(report: Report, population: Population) -> None:
    caption = "Informative neurons of all fish, over the responsive ones in grey."
    panels = report.figure(
        "positions", caption, 1, 2, n=size(population), main=True, sharex=True, sharey=True
    )
    for axes, name in zip(panels, SETS, strict=True):
        rows = population.members(name).sort_values(f"mi_{name}_bits")
        cloud(axes, population.responsive, s=5, color="0.88")
        points = cloud(axes, rows, s=9, c=rows[f"mi_{name}_bits"], vmin=0, vmax=2)
        axes.set(title=TITLES[name], xlabel=ALONG, ylabel=ACROSS)
    panels[0].figure.colorbar(points, ax=panels, label="Information (bits)", shrink=0.8)


def axis(report: Report, population: Population) -> None:
    caption = (
        "The share of neurons in each bin: each fish, and the mean with its 95% band. "
        f"Right: the bias. {BARS}"
    )
    left, right = report.figure("axis", caption, 1, 2, n=size(population), main=True)
    bins, fish = population.bins, population.fish
    for s, name in enumerate(SETS):
        rows = bins[(bins["set"] == name) & (bins["rule"] == population.settings.rule)]
        counts = rows.pivot(index="bin", columns="fish", values="normalised")
        shares = counts / counts.sum()
        left.plot(shares, color=COLOUR[name], lw=0.5, alpha=0.4)
        mean = _stats.mean_of(shares.T)
        low, high = np.clip(mean.interval(), 0, 1)
        left.plot(shares.index, mean.value, "o-", color=COLOUR[name])
        left.fill_between(shares.index, low, high, color=COLOUR[name], alpha=0.18, lw=0)
        if name == SETS[0]:
            labels = {
                "xlabel": "Bin, anterior to posterior",
                "ylabel": "Share of neurons, local motion",
            }
            report.curve("axis", shares.index.to_numpy(), mean.value, low, high, **labels)
        for r, rule in enumerate(("paper", "fdr")):
            bias = fish[(fish["set"] == name) & (fish["rule"] == rule)]["bias"]
            swarm(right, r + 0.36 * s - 0.18, bias, COLOUR[name], 0.32)
    left.set(xlabel="Bin, anterior to posterior", ylabel="Share of neurons", ylim=(0, None))
    set_key(left)
    right.axhline(0, color=GREY, lw=0.8)
    right.set_xticks([0, 1], ["Paper's rule", "Permutation test"])
    right.set(ylabel="Bias (+1 is anterior)", ylim=(-1.05, 1.05), xlim=(-0.6, 1.6))
