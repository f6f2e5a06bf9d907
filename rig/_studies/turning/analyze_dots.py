"""`fishrig analyze dots`."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pydantic import Field

from analysis._settings import Settings
from rig._analyze import Source, Subject, session_trials
from rig._batch import Work
from rig._report import Report

if TYPE_CHECKING:
    import pandas as pd


class Parameters(Settings):
    bin_s: float = Field(default=0.1, ge=0.01, le=10)
    """The integrator is fitted to bouts counted in bins of this length."""


class Part(NamedTuple):
    trials: "pd.DataFrame"
    bouts: "list[pd.DataFrame]"
    """For each trial: times from its onset, and turns with the motion. One may precede it."""


def _read(source: Source, settings: Parameters) -> Part:
    trials, bouts = session_trials(source, "dots"), []
    source.pools("forward_gain", "turn_gain", "lag_s")
    turns = source.session.table("turns")
    for trial in trials.to_dict("records"):
        start_s, end_s = trial["motion_start_s"], trial["motion_end_s"]
        own = turns[(turns["end_s"] > start_s - 1) & (turns["time_s"] < end_s)]
        sign = np.where(trial["side"] == "left", 1, -1)
        times = own[["time_s", "end_s"]] - start_s
        bouts.append(times.assign(with_deg=sign * own["turn_deg"]))
    return Part(trials, bouts)


def _report(report: Report, parts: list[Part], settings: Parameters, work: Work) -> None:
    import pandas as pd

    from rig._studies.turning._dot_report import report_dots

    report.result = {"conditions": [], "slope": None, "integrator": None}
    trials = pd.concat([part.trials for part in parts], ignore_index=True)
    bouts = [rows for part in parts for rows in part.bouts]
    if any((rows["time_s"] >= 0).any() for rows in bouts):
        report_dots(report, trials, bouts, settings.bin_s)
    else:
        report.finding("There is no bout in any usable trial.")


SUBJECT = Subject(
    title="Turning with dots",
    help="Turns and intervals against the dots' coherence, and the leaky integrator.",
    settings=Parameters,
    read=_read,
    report=_report,
    experiments=("dots",),
    replicate="fish",
    apart=("coherence",),
)
