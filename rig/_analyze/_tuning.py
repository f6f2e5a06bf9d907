"""Means over animals at each level of a factor, and their curves."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from analysis import _stats
from rig._analyze._source import Source
from rig._files.tables import UnrelatedInputError
from rig._report import GREY, Report

if TYPE_CHECKING:
    import pandas as pd


def session_trials(source: Source, experiment: str) -> "pd.DataFrame":
    """The usable trials of a session of that experiment, each with its `fish`."""
    import pandas as pd

    if not source.is_session or source.session.manifest["protocol"].get("experiment") != experiment:
        raise UnrelatedInputError(f"{source.path} is not a session of {experiment}. Name one.")
    return pd.DataFrame(source.trials()).assign(fish=source.animal)


def pool_animals(
    inputs: Sequence[tuple[str, "pd.DataFrame", bool]],
    warn: Callable[[str], None],
    who: str = "fish",
    several: str = "fish",
) -> "pd.DataFrame":
    """Joins rows that have a `who`. Each input has a name, and says if those are its own alone.

    Labs number their fish anew each day, so a name in two such inputs is two fish.
    """
    import pandas as pd

    inputs = [each for each in inputs if len(each[1])]
    counts = Counter(animal for _, rows, _ in inputs for animal in rows[who].unique())
    frames = []
    for name, rows, own in inputs:
        apart = (rows[who].map(counts) > 1) & own
        if apart.any():
            warn(
                f"Some {several} have one name in several inputs, and are taken as different "
                f"{several}. If they are the same, set merge_{several}=true."
            )
        frames.append(rows.assign(**{who: rows[who].mask(apart, f"{name}: " + rows[who])}))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def mean_by(
    rows: "pd.DataFrame", keys: Sequence[str], value: str, confidence: float
) -> "pd.DataFrame":
    """A row for each level of `keys`: `value`, VALUE_ci_low, VALUE_ci_high, `fish` and `trials`.

    Each fish is averaged first. Only if there is one fish in all is the interval over its rows.
    """
    import pandas as pd

    lone, found = rows["fish"].nunique() == 1, []
    for levels, part in rows.groupby(list(keys), dropna=False):
        values = part[value].astype(float)
        each = values.groupby(part["fish"]).mean()
        mean = _stats.mean_of(values if lone else each)
        low, high = mean.interval(confidence)
        found.append([*levels, mean.value, low, high, int(each.count()), int(values.count())])
    names = [*keys, value, f"{value}_ci_low", f"{value}_ci_high", "fish", "trials"]
    return pd.DataFrame(found, columns=names)


def means_by(
    rows: "pd.DataFrame", keys: Sequence[str], values: Sequence[str], confidence: float
) -> "pd.DataFrame":
    """`mean_by` of each value, side by side. `fish` and `trials` count those of the first."""
    first, *others = (mean_by(rows, keys, value, confidence) for value in values)
    return first.join([table.drop(columns=[*keys, "fish", "trials"]) for table in others])


def overall(each: Any, report: Report) -> tuple[float, float, float, str]:
    """The mean of a value for each animal, its interval, and what that rests on."""
    mean = _stats.mean_of(each)
    low, high = mean.interval(report.confidence)
    return float(mean.value), float(low), float(high), _stats.basis(int(mean.n), report.replicate)


def draw_tuning(
    report: Report, axes: Any, rows: "pd.DataFrame", x: str, y: str, labels: tuple[str, str]
) -> "pd.DataFrame":
    """Each fish in grey, and their mean with its interval, which --by also overlays by group."""
    curve = mean_by(rows, [x], y, report.confidence)
    low, high = curve[f"{y}_ci_low"], curve[f"{y}_ci_high"]
    for _, own in rows.groupby("fish"):
        axes.plot(own[y].astype(float).groupby(own[x]).mean(), color=GREY, linewidth=0.6)
    axes.plot(curve[x], curve[y], "o-", color="black")
    # An interval from two values can be so long that it would flatten the curve. It runs off.
    bottom, top = axes.get_ylim()
    axes.vlines(curve[x], low, high, color="black", linewidth=0.8)
    lowest, highest = axes.get_ylim()
    axes.set_ylim(max(lowest, 1.5 * bottom - 0.5 * top), min(highest, 1.5 * top - 0.5 * bottom))
    axes.set(xlabel=labels[0], ylabel=labels[1])
    report.curve(f"{y}_by_{x}", curve[x], curve[y], low, high, xlabel=labels[0], ylabel=labels[1])
    return curve
