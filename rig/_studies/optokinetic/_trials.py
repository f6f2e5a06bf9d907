"""A recorded trial as an epoch of motion, and the live readout of a session."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from analysis._okr import Epoch, GainSettings, fit_threshold, measure_epoch
from rig._session import Session, between
from rig._stations import displayed_at, stimulus_kinds
from stimuli import Windmill

FACTORS = {
    "speed_deg_s": "Speed (°/s)",
    "cycles_deg": "Spatial frequency (cycles/°)",
    "contrast": "Contrast",
    "frequency_hz": "Frequency (Hz)",
}
THRESHOLDS: dict[Any, str] = {"cycles_deg": "Acuity (cycles/°)", "contrast": "Contrast threshold"}
_LIVE_S = 10.0
_NEAR_S = 10.0  # Further than `measure_epoch` looks.


def epoch_of(trial: Mapping[str, Any]) -> Epoch | None:
    """None for a trial that was cut short, or that showed no stripes."""
    start_s, end_s = trial.get("motion_start_s"), trial.get("motion_end_s")
    if start_s is None or end_s is None or "left_gain" not in trial:
        return None
    return Epoch(start_s, end_s, trial["speed_deg_s"], trial.get("frequency_hz", 0.0), start_s)


def saccade_spans_s(session: Session) -> Any:
    """(saccades, 2): the start and end of each."""
    rows = session.array("saccades")
    return np.column_stack([rows["start_s"], rows["end_s"]])


def spans_near(spans_s: Any, epoch: Epoch) -> list[tuple[float, float]]:
    """Those of (saccades, 2) that can bear on an epoch."""
    near = (spans_s[:, 1] > epoch.start_s - _NEAR_S) & (spans_s[:, 0] < epoch.end_s + _NEAR_S)
    return [(start_s, end_s) for start_s, end_s in spans_s[near].tolist()]


def live_gain(session: Session, time_s: float) -> float:
    """Over the last seconds of the motion that is on the screen. NaN if there is none."""
    shown = displayed_at(session, time_s, stimulus_kinds(session, ()))
    if shown is None or not isinstance(stripes := shown.stimulus, Windmill):
        return math.nan
    began_s = time_s - shown.elapsed_s
    # The last moment is left out, as a saccade in it would not yet be known.
    span_s = max(began_s, time_s - _LIVE_S), time_s - 0.3
    epoch = Epoch(*span_s, stripes.speed_deg_s, stripes.frequency_hz, began_s)
    rows = between(session.array("eyes"), *span_s)
    trace = [rows[name] for name in ("time_s", "left_deg", "right_deg")]
    spans_s = spans_near(saccade_spans_s(session), epoch)
    return measure_epoch(trace, spans_s, epoch, GainSettings())["gain"]


class LiveCurve(NamedTuple):
    levels: Any
    gains: Any  # (trials, 2): left and right.
    caption: str


def live_curve(trials: Sequence[Mapping[str, Any]], factor: str) -> LiveCurve:
    """The largest set of trials that differ only in `factor` and in direction."""
    series: dict[tuple[Any, ...], list[list[float]]] = {}
    for trial in (t for t in trials if t.get("gain") is not None):
        levels = {name: abs(trial.get(name, 0.0)) for name in FACTORS}
        row = [levels.pop(factor), trial["left_gain"], trial["right_gain"], trial["gain"]]
        series.setdefault((*levels.values(), trial.get("eye")), []).append(row)
    best = max(series.values(), key=lambda rows: len({row[0] for row in rows}), default=[])
    table, caption = np.array(best, float).reshape(-1, 4), ""
    for name in THRESHOLDS.keys() & {factor}:
        found = fit_threshold(name, table[:, 0], table[:, 3])
        if not found.problem:
            caption = (
                f"{THRESHOLDS[name]} {found.value:.3g}, from {found.low:.3g} to {found.high:.3g}"
            )
    return LiveCurve(table[:, 0], table[:, 1:3], caption)
