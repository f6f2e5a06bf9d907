"""Replay of a session: from its video, or else its tail trace, and from its voltage."""

import functools
from pathlib import Path
from typing import Any

from analysis import InputError
from hardware._cameras._video_file import VideoFileCamera
from hardware._devices import EndOfData, Frame
from rig._engine._plan import StationMaker
from rig._replay._carry import CarryStation
from rig._replay._request import Recording, Request
from rig._replay._trace import TailTrace, TraceStation
from rig._replay._voltage import session_station
from rig._session import Session, is_session, open_session
from rig._session._format import MANIFEST, VIDEO
from rig._stations import Context, Station
from rig._stations._camera import CameraStation

_KEPT = ("name", "seed", "protocol", "devices", "calibration", "animal", "planned_trials")


def recognises(path: Path) -> bool:
    return is_session(path) or path.name == MANIFEST


def load(request: Request) -> Recording:
    session = open_session(request.source)
    request.refuse("a session, which knows its frames' times", "fps")
    stations: list[StationMaker] = []
    if not _has_video(session):
        request.refuse("a session without video", "tail")
    if "tail" in session.streams:
        stations.append(functools.partial(_tail_station, session.path, tuple(request.overrides)))
    if "voltage" in session.streams:
        stations.append(session_station(session, request))
    else:
        request.refuse("a session without voltage", "channel")
    return Recording(
        (*stations, functools.partial(CarryStation, path=session.path)),
        duration_s=session.duration_s,
        simulated=session.simulated,
        rig=session.manifest["rig"],
        manifest={key: session.manifest[key] for key in _KEPT if key in session.manifest},
    )


def _has_video(session: Session) -> bool:
    return "video" in session.streams and (session.path / VIDEO).is_file()


def _tail_station(path: Path, overridden: tuple[str, ...], context: Context) -> Station:
    session = open_session(path)
    changes = [
        event
        for event in session.log("events")
        if event["type"] == "change"
        and event.get("key") in CameraStation.changes
        and event["key"] not in overridden
    ]
    info = session.manifest["devices"].get("camera", {})
    if _has_video(session):
        camera = _RecordedCamera(session)
        try:
            camera.open()
        except InputError as error:
            context.warn(f"The tail trace is replayed, because the video cannot be: {error}")
        else:
            stored = None if "tail.line_px" in overridden else info.get("tail_calibration")
            return CameraStation(context, _RecordedCamera(session), stored, changes)
        finally:
            camera.close()
    tail = session.array("tail")
    trace = TailTrace({name: tail[name] for name in tail.dtype.names or ()})
    return TraceStation(context, trace, info, changes)


class _RecordedCamera(VideoFileCamera):
    """A session's video, with the numbers and times that its frames had in the run."""

    def __init__(self, session: Session) -> None:
        super().__init__(session.path / VIDEO)
        self._index: Any = session.array("video")
        self._row = 0

    def due_s(self) -> float:
        rows = len(self._index)
        return float(self._index["time_s"][min(self._row, rows - 1)]) if rows else 0.0

    def read(self, timeout_s: float = 0.0) -> Frame:
        if self._row >= len(self._index):
            raise EndOfData
        frame = super().read(timeout_s)
        time_s, number = self._index[self._row].tolist()
        self._row += 1
        return Frame(number, time_s, time_s, frame.pixels)
