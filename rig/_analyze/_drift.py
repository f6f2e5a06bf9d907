"""The part of a report that checks for drift over trial order."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis import _stats
from rig._report import COLOURS, GREY, Report

if TYPE_CHECKING:
    import pandas as pd

_BINS = 6


def report_drift(
    report: Report,
    trials: "pd.DataFrame",
    measures: Mapping[str, str],
    *,
    order: str = "trial",
    conditions: Sequence[str] = (),
    relative: Collection[str] = (),
    note: str = "",
) -> None:
    """Adds the JSON's `drift`, a section, and a warning if a measure drifts.

    `trials` has a row for each, with the report's replicate, `order`, `conditions` and the columns
    of `measures`, which gives their labels. Those in `relative` are positive and change by a share.
    """
    import pandas as pd

    who = trials[report.replicate].astype(str)
    cell = trials.groupby([who, *conditions], dropna=False).ngroup()
    found = {}
    for name in measures:
        values = trials[name].astype(float)
        values = np.log(values.where(values > 0)) if name in relative else values
        drift = _stats.drift(who, trials[order], values, cell)
        if drift and math.isfinite(drift.change.p()):
            found[name] = drift, values - values.groupby(cell).transform("mean")
    corrected = _stats.holm([drift.change.p() for drift, _ in found.values()])
    rows = []
    for (name, (drift, _)), p_holm in zip(found.items(), corrected, strict=True):
        ends = np.array([drift.change.value, *drift.change.interval(report.confidence)])
        change, low, high = np.expm1(np.minimum(ends, 50)) if name in relative else ends
        basis, form = drift.basis(report.replicate), "+.0%" if name in relative else "+.2g"
        row = {"measure": name, "change": change, "ci_low": low, "ci_high": high}
        rows.append(row | {"relative": name in relative, "p": drift.change.p(), "p_holm": p_holm})
        rows[-1]["basis"] = basis
        if p_holm < 1 - report.confidence:
            report.warn(
                f"{measures[name]} drifts by {change:{form}} from the first trial to the last "
                f"({low:{form}} to {high:{form}}; corrected p = {p_holm:.2g}; {basis}). The "
                f"results average over that. {note}".strip()
            )
    report.result["drift"] = rows
    if not rows:
        return
    report.section(
        "Drift over trial order",
        f"Each {report.replicate}'s trials of one condition are compared with each other, along a "
        f"straight line from its first trial to its last. {note}".strip(),
    )
    ranks = trials[order].groupby(who).rank(pct=True)
    place = (np.ceil(ranks * _BINS) - 0.5) / _BINS
    lone = who.nunique() == 1
    caption = (
        f"Departure from the {report.replicate}'s own mean in the same condition, with its "
        f"{100 * report.confidence:g}% interval {next(iter(rows))['basis']}."
    )
    n = _stats.counted(who.nunique(), report.replicate)
    panels = report.figure("drift", caption, 1, len(found), n=n, height_in=2.4, squeeze=False)[0]
    for axes, (name, (_, departures)) in zip(panels, found.items(), strict=True):
        _draw(axes, departures, place, trials.index if lone else who, report.confidence)
        unit = ", log ratio" * (name in relative)
        axes.set(xlabel="Share of the trials done", ylabel=measures[name] + unit, xlim=(0, 1))
    report.table("drift", "The change from the first trial to the last.", pd.DataFrame(rows))


def _draw(axes: Any, departures: Any, place: Any, replicate: Any, confidence: float) -> None:
    means = departures.groupby([replicate, place]).mean().unstack()
    mean = _stats.mean_of(means)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.fill_between(means.columns, *mean.interval(confidence), color=COLOURS[0], alpha=0.2, lw=0)
    axes.plot(means.columns, mean.value, "o-", color=COLOURS[0])


def trial_numbers(labels: "pd.Series") -> "pd.Series":
    """A table may label its trials in any way. Their order is known where each holds a number."""
    return labels.str.extract(r"(\d+)(?:\.0+)?\D*$")[0].astype(float)
