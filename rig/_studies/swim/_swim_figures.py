"""The figures of where free fish swam, and when."""

from typing import Any

import numpy as np
import pandas as pd

from analysis._stats import counted
from rig._report import COLOURS, GREY, Report
from rig._studies.swim._measures import MAP_REACH, Measured, with_rates

_MOST_NAMED = 12


def draw_places(report: Report, part: Measured, number: int) -> None:
    layout, plate = part.layout, part.layout.plate
    unit, per_px = ("mm", layout.mm_per_px) if layout.px_per_mm else ("px", 1.0)
    where = ", with the wells laid over each other" if layout.total > layout.count else ""
    caption = f"{part.name}: paths in the first {part.path_s:.0f} s, and time spent in all{where}."
    n = counted(len(part.fish), "fish")
    paths, occupancy = report.figure(
        f"places_{number}", caption, 1, 2, n=n, main=not number, height_in=3.6, width_ratios=(6, 5)
    )
    for fish, path in zip(part.fish.index, part.paths_px * per_px, strict=True):
        paths.plot(path.real, path.imag, color=COLOURS[fish % 6], linewidth=0.5)
    width, height = layout.width_px * per_px, layout.height_px * per_px
    paths.set(xlim=(0, width), ylim=(height, 0), aspect="equal")
    extent, outline = (0.0, width, height, 0.0), None
    if plate:
        for wall in plate.outlines_px() * per_px:
            paths.plot(wall.real, wall.imag, color=GREY, linewidth=0.5)
        reach = MAP_REACH * plate.radius_px * per_px
        extent = -reach, reach, reach, -reach
        outline = plate.within(plate.outlines_px()[0], 0) * plate.radius_px * per_px
    seconds = part.occupancy_s.sum(axis=0)
    share = np.ma.masked_equal(100 * seconds / seconds.sum(), 0)
    top = np.percentile(share.compressed(), 99)  # A fish that rests would hide all the rest.
    image = occupancy.imshow(share, extent=extent, vmin=0, vmax=top, interpolation="nearest")
    occupancy.figure.colorbar(image, ax=occupancy, label="Time (%)", shrink=0.8, extend="max")
    if outline is not None:
        occupancy.plot(outline.real, outline.imag, color=GREY, linewidth=0.8)
    for axes in paths, occupancy:
        axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")


def draw_plate(report: Report, part: Measured, number: int, speed: str, label: str) -> None:
    plate = part.layout.plate
    if not plate or len(plate.names) == 1:
        return
    wells = with_rates(part.fish)[speed].groupby(part.fish.index // part.layout.count).mean()
    row, column = np.divmod(np.arange(len(plate.names)), plate.columns)
    caption = f"{part.name}: each well's activity. A cross is a well with no fish."
    axes = report.figure(f"plate_{number}", caption, n=counted(len(part.fish), "fish"))
    grid = wells.reindex(range(len(row))).to_numpy().reshape(plate.rows, plate.columns)
    edges = (np.arange(count + 1) - 0.5 for count in grid.shape[::-1])
    mesh = axes.pcolormesh(*edges, grid, vmin=0, edgecolors="white", linewidth=1)
    empty = np.isnan(grid).ravel()
    axes.plot(column[empty], row[empty], "x", color=GREY)
    axes.figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)
    axes.set_xticks(range(plate.columns), [name[1:] for name in plate.names[: plate.columns]])
    axes.set_yticks(range(plate.rows), [name[0] for name in plate.names[:: plate.columns]])
    axes.set(aspect="equal", ylim=(plate.rows - 0.5, -0.5), xlabel="Column", ylabel="Row")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def draw_activity(
    report: Report, activity: pd.DataFrame, dark_s: Any, speed: str, label: str
) -> None:
    """Inputs of different lengths have different bins, so all are put in the widest."""
    bin_s, last_s = (activity["end_s"] - activity["start_s"]).max(), activity["end_s"].max()
    bins = ((activity["start_s"] + activity["end_s"]) / 2 // bin_s).astype(int).rename("bin")
    added = ["tracked_s", "bouts", "distance_mm", "distance_lengths"]
    grid = with_rates(activity.groupby(["fish", bins])[added].sum())[speed].unstack()
    grid = grid.reindex(index=activity["fish"].unique(), columns=range(bins.max() + 1))
    edges_s = np.minimum(np.arange(bins.max() + 2) * bin_s, last_s)
    unit, per = ("h", 3600) if last_s > 7200 else ("min", 60) if last_s > 300 else ("s", 1)
    caption = "Each fish's speed over time, and their mean. White is untracked."
    caption += " Shading is the dimmest light." * bool(len(dark_s))
    n = counted(len(grid), "fish")
    wells, mean = report.figure(
        "activity", caption, 2, 1, n=n, main=True, wide=True, sharex=True, height_ratios=(3, 2)
    )
    rows = np.arange(len(grid) + 1) - 0.5
    top = np.nanpercentile(grid, 99) or None
    mesh = wells.pcolormesh(edges_s / per, rows, grid.to_numpy(), vmin=0, vmax=top, rasterized=True)
    wells.figure.colorbar(mesh, ax=wells, label=label, pad=0.01, extend="max")
    named = np.arange(len(grid))
    firsts = np.flatnonzero(~grid.index.str.rstrip("0123456789.").duplicated())
    if len(named) > _MOST_NAMED and len(firsts) > 2:
        named = firsts  # Of each row of wells.
    named = named[:: -(-len(named) // _MOST_NAMED)]
    wells.set_yticks(named, [name[-24:] for name in grid.index[named]])
    wells.invert_yaxis()
    for start_s, end_s in dark_s:
        mean.axvspan(start_s / per, end_s / per, color="0.88", linewidth=0)
    mean.stairs(grid.mean(), edges_s / per, color="black", baseline=None)
    mean.set(xlabel=f"Time ({unit})", ylabel=label, ylim=(0, None), xlim=(0, last_s / per))
    middles = (edges_s[:-1] + edges_s[1:]) / 2 / per
    report.curve("activity", middles, grid.mean(), xlabel=f"Time ({unit})", ylabel=label)
