"""The figures of the tectum's subtypes."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.tectum import (
    KINDS,
    SETS,
    STIMULI,
    SUBTYPES,
    Population,
    mean_present,
)
from rig._report import Report
from rig._studies.tectum._figure_style import (
    BARS,
    COLOUR,
    STIMULUS_COLOURS,
    TITLES,
    cloud,
    draw_responses,
    key,
    set_key,
    size,
    swarm,
)
from rig._studies.tectum._fish import Fish


def subtypes(report: Report, population: Population) -> None:
    columns = {"neurons": "Neurons", "mean_mi_bits": "Information (bits)"}
    columns |= {"bias": "Bias (+1 is anterior)"} if population.gradients else {}
    caption = f"Each subtype. {BARS}"
    panels = report.figure(
        "subtypes", caption, len(columns), height_in=2.2, n=size(population), wide=True, sharex=True
    )
    for (name, subtype), rows in population.subtypes.groupby(["set", "subtype"]):
        x = list(SUBTYPES).index(subtype) + 0.4 * SETS.index(name) - 0.2
        for axes, column in zip(panels, columns, strict=True):
            swarm(axes, x, rows[column], COLOUR[name], 0.36)
            axes.set_ylabel(columns[column])
    for axes, limits in zip(panels, ((0, None), (0, 2), (-1.05, 1.05)), strict=False):
        axes.set_ylim(*limits)
    names = [f"{subtype}: {text}" for subtype, (*_, text) in SUBTYPES.items()]
    panels[-1].set_xticks(range(len(names)), names, rotation=35, ha="right")
    set_key(panels[0])


def selectivity(report: Report, population: Population) -> None:
    kinds = {
        "One stimulus over the rest (partitions 2 to 5)": [2, 3, 4, 5],
        "RC over CR (partition 7)": [7],
        "Large over small (partition 8)": [8],
    }
    panels = report.figure(
        "selectivity", "Selectivity indices.", 1, 3, height_in=2.4, n=size(population)
    )
    edges = np.linspace(-1, 1, 41)
    for axes, (title, numbers) in zip(panels, kinds.items(), strict=True):
        for name in SETS:
            rows = population.members(name)
            index = rows[rows[f"partition_{name}"].isin(numbers)][f"selectivity_{name}"].dropna()
            axes.stairs(np.histogram(index, edges)[0], edges, color=COLOUR[name])
        axes.set(title=title, xlabel="Selectivity", ylabel="Neurons", ylim=(0, None))
    set_key(panels[0])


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


def _histograms(axes: Any, population: Population, subtype: str) -> None:
    edges = np.linspace(0, 2, 21)
    own, everyone = (
        [population.members(name, kind)[f"mi_{name}_bits"].clip(0, 2) for name in SETS]
        for kind in (subtype, None)
    )
    counts, behind = (
        [np.histogram(bits, edges)[0] for bits in own],
        np.histogram(pd.concat(everyone), edges)[0],
    )
    axes.stairs(behind * np.max(counts) / behind.max(), edges, fill=True, color="0.88")
    for name, bits, heights in zip(SETS, own, counts, strict=True):
        if len(bits):
            axes.stairs(heights, edges, color=COLOUR[name])
            axes.axvline(bits.mean(), color=COLOUR[name], linestyle="--", linewidth=0.7)


def subtype_examples(report: Report, fish: list[Fish], population: Population) -> None:
    neurons = [values for one in fish for values in one.responses.values]
    for s, name in enumerate(SETS):
        found = {k: population.members(name, k)[f"mi_{name}_bits"].sort_values() for k in SUBTYPES}
        if not (found := {subtype: bits for subtype, bits in found.items() if len(bits)}):
            continue
        caption = (
            f"{TITLES[name]}: the neuron of each subtype with the median information. Ticks are "
            "its responses, and curves the fitted Gaussians."
        )
        label = f"examples-{name.replace('_', '-')}"
        n = f"{len(found)} neurons"
        panels = report.panels(label, caption, len(found), 4, height_in=1.6, n=n, wide=True)
        for axes, (subtype, bits) in zip(panels, found.items(), strict=True):
            middle = bits.index[len(bits) // 2]
            draw_responses(axes, neurons[middle][s])
            title = (
                f"{subtype}: {SUBTYPES[subtype][2]}\n{bits[middle]:.2f} bits, one of {len(bits)}"
            )
            axes.set(title=title, xlabel="Response", yticks=[])
        entries = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*entries, loc="outside lower center", ncols=4)


def subtype_gallery(report: Report, fish: list[Fish], population: Population) -> None:
    time_s = next((one.extraction.time_s for one in fish if one.extraction), None)
    present = [k for k in SUBTYPES if any(len(population.members(name, k)) for name in SETS)]
    if not present:
        return
    placed = bool(population.gradients)
    where = ", and where its local (green) and whole-field (blue) neurons lie" if placed else ""
    caption = (
        "Each subtype's mean responses, and its neurons' information, with the mean (dashed) and "
        f"all informative neurons scaled to match (grey){where}."
    )
    panels = report.figure(
        "gallery",
        caption,
        len(present),
        3 + placed,
        height_in=1.2,
        n=size(population),
        squeeze=False,
    )
    values = [own for one in fish for own in mean_present(one.responses.values, -1)]
    for row, subtype in zip(panels, present, strict=True):
        if placed:
            cloud(row[3], population.responsive, s=2, color="0.9")
            row[3].set_axis_off()
        row[1].sharey(row[0])
        _histograms(row[2], population, subtype)
        for s, name in enumerate(SETS):
            rows = population.members(name, subtype)
            title = f"{subtype}: {SUBTYPES[subtype][2]}. {KINDS[s].capitalize()}s, n = {len(rows)}"
            row[s].set_title(title)
            if placed:
                cloud(row[3], rows, s=4, color=COLOUR[name])
            if time_s is not None:
                row[s].set_prop_cycle(color=STIMULUS_COLOURS)
                row[s].plot(time_s, _mean_transients(fish, rows, s, time_s).T, lw=1)
            elif len(rows):
                means = np.mean([values[index][s] for index in rows.index], axis=0)
                row[s].bar(
                    [text.replace(" ", "\n") for text in STIMULI], means, color=STIMULUS_COLOURS
                )
    panels[-1, 2].set_xlabel("Information (bits)")
    if placed:
        panels[0, 3].set_title("Anterior is to the left")
    if time_s is not None:
        colours = dict(zip(STIMULI, STIMULUS_COLOURS, strict=True))
        key(panels[0, 0].figure, colours, loc="outside lower center", ncols=4)
        for axes in panels[-1, :2]:
            axes.set_xlabel("Time from onset (s)")
    panels[0, 0].figure.supylabel("Response" if time_s is None else "ΔF / mean F", size=7)
