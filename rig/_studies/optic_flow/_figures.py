"""The figures of `analyze optic-flow`."""

from typing import Any

import pandas as pd

from analysis import _stats
from analysis.optic_flow import means
from rig._report import COLOURS, GREY, Report

_MOST_PANELS = 8
_COLUMNS = 4
_POTENTIAL = "Change of potential (mV)"


def _size(rows: pd.DataFrame) -> str:
    return f"{_stats.counted(rows['fly'].nunique(), 'fly')}, {rows['trial'].nunique()} trials"


def _bands(rows: pd.DataFrame) -> str:
    return f"Bands are 95% intervals {_stats.basis(rows['fly'].nunique(), 'fly')}."


def _draw(axes: Any, rows: pd.DataFrame, x: str, colour: Any, label: str) -> None:
    axes.plot(rows[x], rows["mean"], "o-", color=colour, label=label)
    axes.fill_between(rows[x], rows["low"], rows["high"], color=colour, alpha=0.18, linewidth=0)


def _grid(
    report: Report, name: str, caption: str, count: int, rows: pd.DataFrame, **more: Any
) -> Any:
    panels = report.panels(name, caption, count, _COLUMNS, n=_size(rows), sharey=True, **more)
    for axes in panels:
        axes.axhline(0, color=GREY, linewidth=0.6)
    for axes in panels[::_COLUMNS]:
        axes.set_ylabel(_POTENTIAL)
    return panels


def filling(report: Report, rows: pd.DataFrame, profiles: pd.DataFrame) -> None:
    """The rotation with the largest intact response, with and without each set of patches."""
    intact = profiles[profiles["blank"] == ""]
    if intact["cell"].nunique() < 2:
        return
    speed, axis = (
        intact["mean"].abs().groupby([intact["speed_deg_s"], intact["axis_deg"]]).mean().idxmax()
    )
    own = profiles[(profiles["speed_deg_s"] == speed) & (profiles["axis_deg"] == axis)]
    blanks = sorted(set(own["blank"]) - {""}, key=lambda text: (text.count(" "), text))[
        :_MOST_PANELS
    ]
    caption = (
        f"Responses to {speed:g}°/s about {axis:g}°. Cells under a patch are shaded. {_bands(rows)}"
    )
    panels = _grid(report, "filling", caption, len(blanks) or 1, rows, main=True)
    for axes, blank in zip(panels, blanks or [""], strict=True):
        _draw(axes, own[own["blank"] == ""], "cell", COLOURS[0], "Intact")
        if blank:
            _draw(axes, own[own["blank"] == blank], "cell", COLOURS[1], "With patches")
            axes.set_title(f"Patches at {blank.replace(' ', ', ')}°")
        for cell in rows.loc[(rows["blank"] == blank) & rows["covered"], "cell"].unique():
            axes.axvspan(cell - 0.5, cell + 0.5, color="0.92", linewidth=0, zorder=0)
        axes.set_xlabel("VS cell")
        axes.locator_params(axis="x", integer=True)
    panels[0].legend()


def tuning(report: Report, rows: pd.DataFrame, profiles: pd.DataFrame) -> None:
    from matplotlib import colormaps

    intact = profiles[profiles["blank"] == ""]
    by_speed = [
        (k, own) for k, own in intact.groupby("speed_deg_s") if own["axis_deg"].nunique() > 1
    ]
    if not (by_speed := by_speed[:_MOST_PANELS]):
        return
    caption = f"Each cell's response against the axis of rotation, with no patch. {_bands(rows)}"
    panels = _grid(report, "tuning", caption, len(by_speed), rows, main=True, wide=True)
    for axes, (speed, own) in zip(panels, by_speed, strict=True):
        for cell, curve in own.groupby("cell"):
            colour = colormaps["viridis"](0.9 * cell / intact["cell"].max())
            _draw(axes, curve, "axis_deg", colour, f"VS{cell}")
        axes.set(title=f"{speed:g}°/s", xlabel="Axis of rotation (°)")
    panels[0].figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")


def decay(report: Report, rows: pd.DataFrame, transfer: pd.DataFrame) -> None:
    nearest = rows[rows["steps"] == rows["steps"].min()]
    curve = means(nearest, ["current_na"], "potential_mv")
    spreads, graded = transfer["cell"].nunique() > 1, len(curve) > 1
    if not (spreads or graded):
        return
    said = ["the spread of current along the chain"] * spreads
    said += ["the response of the cells nearest to the electrode against the current"] * graded
    caption = f"{', and '.join(said).capitalize()}. {_bands(rows)}"
    (panels,) = report.figure(
        "decay", caption, 1, len(said), n=_size(rows), main=True, squeeze=False
    )
    if spreads:
        for index, (cell, own) in enumerate(transfer.groupby("injected")):
            _draw(panels[0], own, "cell", COLOURS[index % len(COLOURS)], f"Into VS{cell}")
        panels[0].set(xlabel="VS cell", ylabel="Transfer resistance (MΩ)")
        panels[0].locator_params(axis="x", integer=True)
        panels[0].legend()
    if graded:
        _draw(panels[-1], curve, "current_na", COLOURS[0], "")
        panels[-1].set(xlabel="Current (nA)", ylabel=_POTENTIAL)
    for axes in panels:
        axes.axhline(0, color=GREY, linewidth=0.6)
