"""What the report keeps of a recording of the tail: its outline, its bouts and one trial."""

import bisect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_TRACE_POINTS = 1500
_BEFORE_S, _AFTER_S = 0.5, 1.0


@dataclass(frozen=True)
class Example:
    """One trial, timed from the grating's start."""

    speed_mm_s: float
    latency_s: float
    threshold_rad: float | None
    traces: Any
    """(3, frames): time, angle and vigour."""


@dataclass(frozen=True)
class Tail:
    fish: str
    duration_s: float
    bouts: "pd.DataFrame"
    envelope: Any
    """(3, points): time, and the lowest and highest angle about then."""
    example: Example | None = None


def outline(
    fish: str, time_s: Any, angle_rad: Any, bouts: "pd.DataFrame", example: Example | None
) -> Tail:
    if not len(time_s):
        return Tail(fish, 0.0, bouts, np.empty((3, 0)))
    starts = np.unique(np.linspace(0, len(time_s) - 1, _TRACE_POINTS).astype(int))
    # One stretch at a time, as reduceat would copy the whole of a mapped column.
    stretches = np.split(angle_rad, starts[1:])
    extremes = [[extreme.reduce(own) for own in stretches] for extreme in (np.fmin, np.fmax)]
    envelope = np.array([time_s[starts], *extremes])
    return Tail(fish, float(time_s[-1] - time_s[0]), bouts, envelope, example)


def typical_trial(trials: "pd.DataFrame") -> Any:
    """The response at constant speed that has the median latency, or None."""
    needed = ["accel_mm_s2", "latency_s", "motion_start_s"]
    own = trials.reindex(columns=["v0_mm_s", *needed]).astype(float).dropna()
    own = own[own["accel_mm_s2"] == 0].sort_values("latency_s")
    return own.iloc[len(own) // 2] if len(own) else None


def example_of(trial: Any, traces: tuple[Any, Any, Any], threshold_rad: float | None) -> Example:
    """`traces` are the whole recording's time, angle and vigour."""
    start_s, latency_s = trial["motion_start_s"], trial["latency_s"]
    edges_s = start_s - _BEFORE_S, start_s + (latency_s + _AFTER_S)
    shown = slice(*(bisect.bisect_left(traces[0], edge_s) for edge_s in edges_s))
    own = np.array([trace[shown] for trace in traces], dtype=float) - [[start_s], [0], [0]]
    return Example(trial["v0_mm_s"], latency_s, threshold_rad, own)
