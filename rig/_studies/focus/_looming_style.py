"""What the sections of the looming report share."""

from typing import Any

import numpy as np

from analysis import _stats
from analysis.focus import FocusResult, Population
from rig._report import COLOURS

DISTANCE = "Distance from the skin (cm)"

Results = list[FocusResult]


def frame(rows: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(rows)


def ends(name: str, interval: tuple[float, float] | None) -> dict[str, float]:
    near_cm, far_cm = interval or (np.nan, np.nan)
    return {f"{name}_near_cm": near_cm, f"{name}_far_cm": far_cm}


def centres_cm(result: FocusResult) -> Any:
    return (result.burst_edges_cm[1:] + result.burst_edges_cm[:-1]) / 2


def size(results: Results) -> str:
    cells = {cell for result in results for cell in result.cell_intervals_cm}
    trials = sum(result.trials for result in results)
    return f"{_stats.counted(len(cells), 'cell')}, {_stats.counted(trials, 'sweep')}"


def level(population: Population) -> str:
    return f"{100 * population.settings.confidence:g}%"


def look(results: Results, result: FocusResult) -> dict[str, Any]:
    """A colour for each condition, shared by its two directions; receding is dashed."""
    kinds = list(dict.fromkeys(other.condition.label.partition(" ")[2] for other in results))
    colour = COLOURS[kinds.index(result.condition.label.partition(" ")[2]) % len(COLOURS)]
    dashes = "-" if result.condition.direction == "looming" else "--"
    label = f"{result.condition.label} ({_stats.counted(result.cells, 'cell')})"
    return {"color": colour, "linestyle": dashes, "label": label}


def legend(axes: Any) -> None:
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def banded(axes: Any, x: Any, y: Any, reach: Any, **style: Any) -> None:
    """A curve that is never negative. Two or three cells can give a band that would dwarf it."""
    (line,) = axes.plot(x, y, **style)
    low, high = np.maximum(y - reach, 0), y + reach
    band = axes.fill_between(x, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
    band.set_in_layout(False)
    tops = [np.fmax.reduce(np.append(each.get_ydata(), 0.0)) for each in axes.lines]
    axes.set_ylim(0, max(min(np.fmax.reduce(np.append(high, tops)), 1.5 * max(tops)), 1e-9) * 1.05)
