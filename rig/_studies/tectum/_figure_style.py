"""What the tectum's figures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from scipy.stats import norm

from analysis import _stats
from analysis.tectum import (
    SETS,
    STIMULI,
    Population,
)
from rig._report import COLOURS

TITLES = {"local": "Local motion", "whole_field": "Whole-field motion"}
COLOUR = {"local": COLOURS[2], "whole_field": COLOURS[0]}
ALONG = "Anterior to posterior (µm)"
ACROSS = "Medial-lateral (µm)"
STIMULUS_COLOURS = (COLOURS[4], COLOURS[1], COLOURS[5], COLOURS[6])
BARS = "Points are fish, and bars their mean with its 95% interval."


def key(axes: Any, colours: dict[str, str], **options: Any) -> None:
    axes.legend([Line2D([], [], color=c) for c in colours.values()], list(colours), **options)


def set_key(axes: Any) -> None:
    key(axes, {TITLES[name]: COLOUR[name] for name in SETS})


def swarm(axes: Any, x: float, values: pd.Series, colour: str, width: float) -> None:
    """A bar for the mean with its 95% interval, and a point for each fish."""
    values = values.dropna()
    if len(values):
        axes.bar(x, values.mean(), width, color=colour, alpha=0.35)
        spread = (np.arange(len(values)) - (len(values) - 1) / 2) / len(values)
        axes.plot(x + 0.7 * width * spread, values, ".", color=colour)
        axes.vlines(x, *_stats.mean_of(values).interval(), color="black", linewidth=0.7)


def cloud(axes: Any, rows: pd.DataFrame, **style: Any) -> Any:
    axes.set_aspect("equal")
    axes.yaxis.set_inverted(True)
    return axes.scatter(rows["posterior_um"], rows["lateral_um"], lw=0, rasterized=True, **style)


def size(population: Population) -> str:
    return f"{population.neurons['fish'].nunique()} fish, {len(population.neurons):,} neurons"


def draw_responses(axes: Any, values: Any) -> None:
    """One neuron's (STIMULI, repetitions), as ticks under their fitted Gaussians."""
    span = np.nanmax(values) - np.nanmin(values) or 1.0
    x = np.linspace(np.nanmin(values) - span / 5, np.nanmax(values) + span / 5, 300)
    for row, text, colour in zip(values, STIMULI, STIMULUS_COLOURS, strict=True):
        density = norm.pdf(x, np.nanmean(row), max(np.nanstd(row), span / 300))
        axes.plot(x, density, color=colour, label=text)
        axes.plot(row, np.zeros(len(row)), "|", color=colour, ms=8)
