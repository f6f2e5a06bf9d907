"""The cells of a spike-train report as replicates: their mean, their measures and their drift."""

from collections.abc import Mapping
from typing import Any

from analysis import _stats
from analysis.spikes import Description
from rig._analyze import report_drift
from rig._report import Report

_MEASURES = {"rate_hz": "Rate (Hz)", "cv": "CV of the ISIs", "burst_fraction": "Burst fraction"}
_RANGE = "Clarke et al.'s mean, with a quarter of their cells' range as the s.d"

TYPICAL = {
    "rate_hz": _stats.Scatter(17.06, 5.1, 0.0, 1, positive=True, source=_RANGE),
    "cv": _stats.Scatter(0.95, 0.25, 0.0, 1, positive=True, source=_RANGE),
    "burst_fraction": _stats.Scatter(
        0.15, 0.11, 0.0, 1, positive=True, source="Clarke et al.'s ON cells"
    ),
}


def report_replicates(
    report: Report, cells: Mapping[str, Description], replicates: Mapping[str, str]
) -> None:
    """`replicates` gives one name to all the recordings of one cell, which are averaged."""
    import pandas as pd

    each = pd.DataFrame([vars(cell.statistics) for cell in cells.values()])
    each = each.groupby(pd.Series([replicates[name] for name in cells]), sort=False).mean()
    report.measures(each, _MEASURES)
    if len(known := each.dropna(subset="cv")) > 1:
        _report_mean(report, known)


def _report_mean(report: Report, rows: Any) -> None:
    """An interval is cut at 0, below which no mean of these can lie."""
    found: dict[str, Any] = {"cells": len(rows)}
    for key in _MEASURES:
        mean = _stats.mean_of(rows[key])
        found |= {
            key: float(mean.value),
            f"{key}_ci": [max(float(x), 0.0) for x in mean.interval()],
        }
    report.result["mean"] = found

    def said(key: str, form: str, unit: str = "") -> str:
        low, high = found[f"{key}_ci"]
        return f"{found[key]:{form}}{unit}" + f" ({low:{form}} to {high:{form}})" * bool(low < high)

    report.finding(
        f"Mean of {len(rows)} cells, with 95% intervals over them: "
        f"{said('rate_hz', '.1f', ' Hz')}, CV {said('cv', '.2f')}, "
        f"burst fraction {said('burst_fraction', '.2f')}."
    )


def report_course(
    report: Report, cells: Mapping[str, Description], replicates: Mapping[str, str]
) -> None:
    import pandas as pd

    course = [
        (replicates[name], name, *part) for name, cell in cells.items() for part in cell.course
    ]
    report_drift(
        report,
        pd.DataFrame(course, columns=["cell", "recording", "trial", "rate_hz", "condition"]),
        {"rate_hz": _MEASURES["rate_hz"]},
        conditions=["recording", "condition"],
        note="A recording without trials is cut into tenths.",
    )
