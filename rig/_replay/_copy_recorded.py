"""Copies into a replay what it cannot work out again: trials, stimuli, positions and notes."""

import bisect
import math
from collections import deque
from typing import Any

from hardware._devices import EndOfData
from rig._contracts import (
    Context,
    Gap,
    Station,
    censored,
    experiment_of,
    gap_of,
    gaps_by_trial,
    is_retimed,
    retimed_gaps,
    video_gaps,
)
from rig._session import columns_of
from rig._stations import CameraStation, devices_of, frames_of, video_stream

_TICK_S = 0.05
_UNSEEN = "The recording has a gap in this trial."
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
        """The time up to which to copy; infinite the last time."""
        if (self._ticks - 1) * _TICK_S >= self._end_s:
            raise EndOfData
        time_s = self.due_s()
        self._ticks += 1
        return math.inf if time_s == self._end_s else time_s

    def close(self) -> None:
        pass


class CopyStation(Station):
    """Opened last, so that it knows which streams the other stations write."""

    device = "recording"

    def __init__(self, context: Context, warnings: list[str]) -> None:
        assert context.replayed is not None
        self._session, self._warnings = context.replayed, warnings
        super().__init__(context, _Ticks(self._session.duration_s))

    def open(self) -> dict[str, Any]:
        session, recorder = self._session, self.context.recorder
        self._done, self._experiment = {}, experiment_of(session)
        for warning in self._warnings:
            self.context.warn(warning)
        of_the_run_only = {"latency", *map(video_stream, devices_of(session, "camera"))}
        for name in sorted({*session.streams} - recorder.streams.keys() - of_the_run_only):
            recorder.stream(name, columns_of(session.array(name).dtype, session.columns(name)))
            self._done[name] = 0
        events = [event for event in session.log("events") if event["type"] not in _MADE_ANEW]
        events = [event for event in events if not is_retimed(event)]
        self._unlogged = gaps_by_trial(session.trials, [*retimed_gaps(session), *self._unfilmed()])
        self._logs = {"events": deque(events), "stimuli": deque(session.log("stimuli"))}
        for annotation in session.log("annotations"):
            recorder.log("annotations", annotation)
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

    def _unfilmed(self) -> list[Gap]:
        """What the run saw and this replay cannot, since the video lacks it."""
        session, stations = self._session, self.context.stations.values()
        cameras = [station.device for station in stations if isinstance(station, CameraStation)]
        gaps = [
            gap
            for camera in cameras
            for gap in video_gaps(
                camera, frames_of(session, camera), session.array(video_stream(camera))
            )
        ]
        if gaps:
            self.context.warn(
                f"The video lacks {sum(gap.to_s - gap.from_s for gap in gaps):.2f} s that the run "
                "tracked, so this replay is blind there. The session itself is whole."
            )
        return gaps if self._experiment else []  # Any other keeps its recorded results.

    def _follow(self, record: dict[str, Any]) -> dict[str, Any]:
        context = self.context
        if record["type"] == "trial_start":
            context.trial, context.gaps = record.get("trial"), []
        elif gap := gap_of(record):
            context.gaps += [gap] * (record.get("trial") == context.trial)
            return record | gap._asdict()
        elif record["type"] == "trial_end":
            for gap in self._unlogged.get(record.get("trial", 0), ()):
                context.gaps.append(gap)
                context.event(
                    "fault", **gap._asdict(), time_s=record["time_s"], message=_UNSEEN, repeat=True
                )
            context.trial = None
            if self._experiment and isinstance(result := record.get("result"), dict):
                for tracker in context.trackers.values():
                    result = result | tracker.rescore(self._experiment, result)
                placed = context.plan.manifest["trackers"]
                return record | {"result": censored(self._experiment, result, context.gaps, placed)}
        return record
