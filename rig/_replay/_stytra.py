"""Replay of a Stytra session, from the angles of tail and eyes that Stytra tracked."""

import functools
import re
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tail import SEGMENTS, detect_bouts
from rig._contracts import Context, Tracking, studies
from rig._files import plain
from rig._replay._request import Recording, Request
from rig._replay.tail_traces import wrapped
from rig._session import Column
from rig._stations import Trace, TraceStation
from rig._stytra import StytraSession, animal_of, read_stytra, session_id, sessions_in
from rig._trackers.eyes import TRACKER as EYES
from rig._trackers.eyes import EyeMovements, eye_trace
from rig._trackers.tail import TRACKER, AngleTracking, angle_trace


def recognises(path: Path) -> bool:
    if path.is_dir():
        return bool(sessions_in(path) or any(path.glob("*_metadata.json")))
    return session_id(path) is not None


def load(request: Request) -> Recording:
    what = "a Stytra session, which holds angles and their times"
    request.refuse(what, "fps", "channel")
    request.refuse_line(what)
    warnings: list[str] = []
    session = read_stytra(request.source, warnings.append, None)
    if {*request.track} - {*session.tracked}:
        request.refuse(what, "track")
    first, *others = names = [n for n in session.tracked if n in (request.track or session.tracked)]
    protocols = session.entry("stimulus", "protocol")
    description = f"Stytra: {', '.join(protocols)}" if isinstance(protocols, dict) else "Stytra"
    origin = {"first_frame_s": session.first_s, "metadata": plain(session.metadata)}
    manifest: dict[str, Any] = {"animal": animal_of(session), "stytra": origin}
    if first == "tail" and (experiment := _find_trials(session, [], lambda warning: None)[0]):
        manifest["protocol"] = {"experiment": experiment, "description": description}
    return Recording(
        (
            functools.partial(_StytraStation, name=first, session=session, warnings=warnings),
            *(functools.partial(_further_station, name=name, session=session) for name in others),
        ),
        dict.fromkeys(names, "camera"),
        duration_s=float(session.time_s[-1]),
        simulated=session.simulated,
        manifest=manifest,
    )


def _find_trials(
    session: StytraSession, bouts: Any, warn: Callable[[str], None], settings: Any = None
) -> tuple[str | None, list[dict[str, Any]]]:
    """The experiment and the trials of the first study that sees any."""
    finders = (study.from_stytra for study in studies() if study.from_stytra)
    found = (find(session, bouts, warn, settings) for find in finders)
    return next((pair for pair in found if pair[1]), (None, []))


def _traced(
    context: Context, name: str, session: StytraSession
) -> tuple[Tracking, Trace, dict[str, Any]]:
    info = {"model": "Stytra log", "fps": (len(session.time_s) - 1) / float(session.time_s[-1])}
    if name == "eyes":
        rows = eye_trace({"time_s": session.time_s, **session.eyes})
        return EyeMovements(context, EYES), rows, info
    columns = {"time_s": session.time_s, "angle_rad": session.tail_sum_rad}
    if session.segments_rad.shape[1] > 1:
        columns["joints_rad"] = _joints(session.segments_rad)
    return AngleTracking(context, TRACKER), angle_trace(columns), info


def _further_station(context: Context, name: str, session: StytraSession) -> TraceStation:
    return TraceStation(context, *_traced(context, name, session))


class _StytraStation(TraceStation):
    """Also writes the stimulus log and the trials, each as the replay reaches it."""

    def __init__(
        self, context: Context, name: str, session: StytraSession, warnings: list[str]
    ) -> None:
        super().__init__(context, *_traced(context, name, session))
        self._session, self._warnings = session, list(warnings)

    def open(self) -> dict[str, Any]:
        session, settings = self._session, self.context.plan.section("bouts")
        _, bouts = detect_bouts(session.time_s, session.tail_sum_rad, settings)
        self._events: deque[dict[str, Any]] = deque()
        trials = (
            _find_trials(session, bouts, self._warnings.append, settings)[1]
            if self.name == "tail"
            else []
        )
        for number, trial in enumerate(trials, 1):
            start = {"type": "trial_start", "time_s": trial["start_s"], "factors": trial["factors"]}
            end = {"type": "trial_end", "time_s": trial["end_s"], "status": "complete"}
            self._events += [
                start | {"trial": number},
                end | {"trial": number, "result": trial["result"]},
            ]
        self._stimulus: deque[list[float]] = deque()
        if session.stimulus:
            names = {re.sub(r"\W", "_", name): name for name in session.stimulus if name != "t"}
            names.pop("time_s", None)
            columns = [Column(key, "<f8", f"Stytra's {name}") for key, name in names.items()]
            time = Column("time_s", "<f8", "When Stytra logged it")
            self._log = self.context.recorder.stream("stytra_stimulus", [time, *columns])
            values = [session.stimulus[name] for name in ("t", *names.values())]
            self._stimulus += np.column_stack(values).tolist()
        return super().open()

    def record(self, datum: tuple[Any, ...]) -> None:
        super().record(datum)
        while self._warnings:
            self.context.warn(self._warnings.pop(0))
        while self._stimulus and self._stimulus[0][0] <= datum[1]:
            self._log.append(*self._stimulus.popleft())
        while self._events and self._events[0]["time_s"] <= datum[1]:
            event = self._events.popleft()
            self.context.recorder.log("events", event)
            self.context.trial = event["trial"] if event["type"] == "trial_start" else None


def _joints(segments_rad: NDArray[np.float64]) -> NDArray[np.float64]:
    """Ten joint angles from any number of directions, with the base's usual direction as zero."""
    count = segments_rad.shape[1]
    places = np.linspace(0, count - 1, SEGMENTS)
    weights = np.array([np.interp(places, np.arange(count), row) for row in np.eye(count)])
    base = segments_rad[np.isfinite(segments_rad[:, 0]), 0]
    with np.errstate(invalid="ignore"):
        directions = segments_rad @ weights - (np.median(base) if len(base) else 0)
        return wrapped(np.diff(directions, axis=1, prepend=0))
