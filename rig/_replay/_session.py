"""Replay of a session: from each camera's video, or else its trackers' rows, and its voltage."""

import functools
from pathlib import Path
from typing import Any

from analysis import InputError
from hardware._devices import EndOfData, Frame
from hardware._videos import VideoFileCamera
from rig._config import kind_of
from rig._contracts import Context, Station, StationMaker, built_in_trackers, placed_trackers
from rig._replay._copy_recorded import CopyStation
from rig._replay._request import Recording, Request
from rig._replay._trackers import asked_trackers
from rig._replay._voltage import session_station
from rig._session import Session, is_session, open_session
from rig._stations import CameraStation, TraceStation, devices_of, video_of, video_stream

_KEPT = ("name", "seed", "protocol", "devices", "calibration", "animal", "planned_trials")


def recognises(path: Path) -> bool:
    return is_session(path)


def load(request: Request) -> Recording:
    """Built-in trackers run again. A user's own runs only if --track names its file, and
    otherwise its values are copied."""
    session = open_session(request.source)
    request.refuse("a session, which knows its frames' times", "fps")
    recorded = placed_trackers(session)
    asked, rig = asked_trackers(request, session.manifest["rig"])
    running = {name: on for name, on in recorded.items() if name in built_in_trackers()} | asked
    if absent := [name for name, on in asked.items() if on not in devices_of(session)]:
        raise InputError(f"{session.path} has no {asked[absent[0]]} for the tracker {absent[0]}.")
    stations: list[StationMaker] = []
    warnings: list[str] = []
    for camera in devices_of(session, "camera"):
        names = [name for name, on in running.items() if on == camera]
        if names and _can_be_played(session, camera, warnings):
            stations.append(functools.partial(_camera_station, camera))
            continue
        for name in names:
            if name not in built_in_trackers() or name not in recorded:
                raise InputError(
                    f"{session.path} has no video from its {camera} to run the tracker {name} on."
                )
            stations.append(functools.partial(_trace_station, name))
    if not any(video_of(session, on) for on in running.values() if kind_of(on) == "camera"):
        request.refuse_line("a session without video")
    if "voltage" in session.streams:
        stations.append(session_station(session, request))
    else:
        request.refuse("a session without voltage", "channel")
    kept = {key: session.manifest[key] for key in _KEPT if key in session.manifest}
    return Recording(
        (*stations, functools.partial(CopyStation, warnings=warnings)),
        running,
        duration_s=session.duration_s,
        simulated=session.simulated,
        rig=rig,
        manifest=kept | {"trackers": recorded | running},
    )


def _can_be_played(session: Session, camera: str, warnings: list[str]) -> bool:
    if not video_of(session, camera):
        return False
    source = _RecordedCamera(session, camera)
    try:
        source.open()
    except InputError as error:
        warnings.append(f"The recorded trace is replayed, because the video cannot be: {error}")
        return False
    finally:
        source.close()
    return True


def _camera_station(camera: str, context: Context) -> Station:
    assert context.replayed is not None
    return CameraStation(context, _RecordedCamera(context.replayed, camera), camera)


def _trace_station(name: str, context: Context) -> Station:
    session = context.replayed
    assert session is not None
    tracker, rows = built_in_trackers()[name].retrace(context, session)
    return TraceStation(context, tracker, rows, session.manifest["devices"][tracker.device])


class _RecordedCamera(VideoFileCamera):
    """A session's video, with the numbers and times that its frames had in the run."""

    def __init__(self, session: Session, camera: str) -> None:
        super().__init__(session.path / f"{video_stream(camera)}.mkv")
        self._index: Any = session.array(video_stream(camera))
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
