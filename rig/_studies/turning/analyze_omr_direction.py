"""`fishrig analyze omr-direction`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from analysis._settings import Settings
from analysis._stats import counted
from rig._analyze import Source, Subject, draw_tuning, means_by, session_trials
from rig._batch import Work
from rig._report import Report
from rig._studies.turning._slope import report_slope

if TYPE_CHECKING:
    import pandas as pd

_KEYS = ["direction_deg", "speed_mm_s", "forward_gain", "turn_gain", "lag_s"]
_MEASURES = {
    "first_turn_deg": "First turn (° to the left)",
    "turn_deg": "All turns (° to the left)",
    "alignment": "Final alignment (cosine)",
}


class Parameters(Settings):
    """It has none: each bout's turn is the one that moved the scene."""


def _read(source: Source, settings: Parameters) -> "pd.DataFrame":
    return session_trials(source, "omr-direction")


def _report(report: Report, parts: list[Any], settings: Parameters, work: Work) -> None:
    import pandas as pd

    report.result = {"conditions": [], "slope": None}
    if not len(trials := pd.concat(parts, ignore_index=True)):
        report.finding("There is no usable trial.")
        return
    trials = trials.astype(dict.fromkeys(_MEASURES, float))
    trials["direction_deg"] = 180 - (180 - trials["direction_deg"]) % 360
    trials["leftward"] = np.sin(np.radians(trials["direction_deg"])).round(9)
    values = ["turn_deg", "first_turn_deg", "alignment"]
    conditions = means_by(trials, _KEYS, values, report.confidence)
    report.result["conditions"] = conditions.to_dict("records")
    each = trials.groupby("fish")[["alignment", "bouts"]].mean()
    what = "The first turn, towards stripes that move sideways, is {}°"
    each["slope"] = report_slope(report, trials, "leftward", "first_turn_deg", what)
    report.section("Turning", "Against the stripes' direction when they start: 90 is to the left.")
    caption = "Means with their intervals (black), and each larva (grey)."
    n = counted(len(each), "fish")
    panels = report.figure("tuning", caption, 1, len(_MEASURES), n=n, main=True)
    for axes, (name, label) in zip(panels, _MEASURES.items(), strict=True):
        draw_tuning(report, axes, trials, "direction_deg", name, ("Direction (°)", label))
    if len(conditions) > trials["direction_deg"].nunique():
        report.warn("The figure and the slope pool speeds, gains or lags. Part them with --by.")
    report.table("conditions", "Means over larvae.", conditions)
    report.table("trials", "Each usable trial.", trials)
    labels = {"slope": "First turn towards the stripes (°)", "alignment": _MEASURES["alignment"]}
    report.measures(each, labels | {"bouts": "Bouts a trial"})


SUBJECT = Subject(
    title="Turning with stripes",
    help="Turns against the direction of moving stripes, in the two-dimensional loop.",
    settings=Parameters,
    read=_read,
    report=_report,
    experiments=("omr-direction",),
    replicate="fish",
    apart=(*_KEYS,),
)
