"""Carries into a replay what it cannot work out again: trials, stimuli, positions and notes."""

import bisect
import math
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from analysis.tail import Bout
from hardware._devices import EndOfData
from rig._experiments import built_in, find_experiment
from rig._session import open_session
from rig._session._format import columns_of
from rig._stations import Context, Station
from rig._stations._tail import TailStation

_TICK_S = 0.05
_OF_THE_RUN_ONLY = {"latency", "video"}
_MADE_ANEW = {"end", "change", "warning"}


class _Ticks:
    def __init__(self, end_s: float) -> None:
        self._end_s = end_s
        self._ticks = 0

    def start(self) -> None:
        pass

    def due_s(self) -> float:
        return min(self._ticks * _TICK_S, self._end_s)

    def read(self, timeout_s: float) -> float:
        """The time up to which to carry; infinite the last time."""
        if (self._ticks - 1) * _TICK_S >= self._end_s:
            raise EndOfData
        time_s = self.due_s()
        self._ticks += 1
        return math.inf if time_s == self._end_s else time_s

    def close(self) -> None:
        pass


class CarryStation(Station):
    """Opened last, so that it knows which streams the other stations write."""

    device = "recording"

    def __init__(self, context: Context, path: Path) -> None:
        self._session = open_session(path)
        super().__init__(context, _Ticks(self._session.duration_s))

    def open(self) -> dict[str, Any]:
        session, recorder = self._session, self.context.recorder
        self._done = {}
        for name in sorted({*session.streams} - recorder.streams.keys() - _OF_THE_RUN_ONLY):
            recorder.stream(name, columns_of(session.array(name).dtype, session.columns(name)))
            self._done[name] = 0
        events = [event for event in session.log("events") if event["type"] not in _MADE_ANEW]
        self._logs = {"events": deque(events), "stimuli": deque(session.log("stimuli"))}
        for annotation in session.log("annotations"):
            recorder.log("annotations", annotation)
        # A user's own experiment is never run because a session names it.
        name = session.manifest["protocol"].get("experiment")
        self._experiment = find_experiment(name) if name in built_in() else None
        return {"path": str(session.path), "status": session.status}

    def handle(self, datum: float) -> None:
        for name, done in self._done.items():
            rows = self._session.array(name)
            timed = "time_s" in (rows.dtype.names or ()) and datum != math.inf
            self._done[name] = bisect.bisect(rows["time_s"], datum, done) if timed else len(rows)
            self.context.recorder.streams[name].extend(rows[done : self._done[name]])
        for name, records in self._logs.items():
            while records and records[0]["time_s"] <= datum:
                self.context.recorder.log(name, self._follow(records.popleft()))

    def _follow(self, record: dict[str, Any]) -> dict[str, Any]:
        if record["type"] == "trial_start":
            self.context.trial = record.get("trial")
        elif record["type"] == "trial_end":
            self.context.trial = None
            tail, result = self.context.stations.get("camera"), record.get("result")
            if self._experiment and isinstance(tail, TailStation) and isinstance(result, dict):
                return {**record, "result": result | self._experiment.rescore(result, _bouts(tail))}
        return record


def _bouts(tail: TailStation) -> Any:
    bouts: list[tuple[float, ...]] = list(tail.recent_bouts)
    if onset := tail.onset:
        begun = {"start_s": onset.start_s, "crossing_s": onset.crossing_s}
        bouts.append(tuple(begun.get(name, math.nan) for name in Bout._fields))
    return np.array([tuple(bout) for bout in bouts], [(name, float) for name in Bout._fields])
