"""Figures of the way from segmented cells to informative neurons (Shallcross et al., Fig. 1)."""

import numpy as np
import pandas as pd

from analysis.tectum import SETS, Population
from rig._report import COLOURS, GREY, Report
from rig._studies.tectum._figure_style import BARS, COLOUR, TITLES, size, swarm
from rig._studies.tectum._fish import Fish


def segmentation(report: Report, fish: list[Fish]) -> None:
    found = next((one.extraction for one in fish if one.extraction), None)
    if found is None:
        return
    caption = (
        f"The cells of {found.responses.fish}, responsive (orange) or not: in the plane with most, "
        "over its mean image where suite2p kept one, and in all planes."
    )
    n = f"{len(found.plane)} cells"
    panels = report.figure(
        "segmentation", caption, 1, 2, height_in=3.6, n=n, sharex=True, sharey=True
    )
    plane = int(np.bincount(found.plane).argmax())
    if (image := found.mean_image) is not None:
        low, high = np.nanpercentile(image, [1, 99.5])
        panels[0].imshow(image, cmap="gray", vmin=low, vmax=high)
    colours = np.where(found.responses.responsive, COLOURS[1], COLOURS[5])
    for axes, title, own in zip(
        panels,
        (f"Plane {plane}", "All planes"),
        (found.plane == plane, found.plane >= 0),
        strict=True,
    ):
        axes.scatter(*found.position_px[own].T, 7, "none", edgecolors=colours[own], linewidths=0.5)
        axes.set(title=title, xlabel="x (pixels)", ylabel="y (pixels)", aspect="equal")
    panels[0].yaxis.set_inverted(True)


def counts(report: Report, table: pd.DataFrame, population: Population) -> None:
    if len(table) < 2:
        return
    caption = f"Neurons segmented and responsive; those with information; and its mean. {BARS}"
    cells, informative, bits = report.figure("counts", caption, 1, 3, n=size(population), main=True)
    each = population.neurons.groupby("fish")["responsive"]
    swarm(cells, 0, each.size(), GREY, 0.6)
    swarm(cells, 1, each.sum(), COLOURS[1], 0.6)
    cells.set_xticks([0, 1], ["Segmented", "Responsive"])
    chosen = population.fish[population.fish["rule"] == population.settings.rule]
    for axes, column in ((informative, "neurons"), (bits, "mean_mi_bits")):
        for x, name in enumerate(SETS):
            swarm(axes, x, chosen.loc[chosen["set"] == name, column], COLOUR[name], 0.6)
        axes.set_xticks([0, 1], [TITLES[name] for name in SETS])
    labels = ("Neurons", "Informative neurons", "Mean information (bits)")
    for axes, label in zip((cells, informative, bits), labels, strict=True):
        axes.set(ylabel=label, ylim=(0, None))
