"""What the camera saw and what the projector showed at a moment of a session."""

import dataclasses
import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import stimuli
from analysis import InputError
from analysis.tail import TailCalibration, TailSettings, TailTracker
from analysis.tail._settings import SEGMENTS
from rig._desk._rows import count_until, latest
from rig._engine._picture import Picture
from rig._experiments import Experiment, built_in, find_experiment
from rig._session import Session, is_session, open_session
from rig._session._format import VIDEO
from stimuli import Blank, Stimulus

_PLAIN_PX = 100
_MAX_SOURCES = 8  # A replay of a replay, and so on.


def source_of(session: Session) -> Path | None:
    """What a replay was made from, if it is still there."""
    source = session.manifest.get("source")
    return Path(source) if isinstance(source, str) and Path(source).exists() else None


def find_video(session: Session) -> tuple[Path, Session | None] | None:
    """The file that holds a session's frames, and the session that has its index, if one does."""
    for _ in range(_MAX_SOURCES):
        if "video" in session.streams and (session.path / VIDEO).is_file():
            return session.path / VIDEO, session
        source = source_of(session)
        if source and is_session(source):
            session = open_session(source)
            continue
        from_video = "tail_calibration" in session.manifest["devices"].get("camera", {})
        return (source, None) if source and source.is_file() and from_video else None
    return None


def calibration_at(session: Session, frame: int) -> dict[str, Any] | None:
    found = session.manifest["devices"].get("camera", {}).get("tail_calibration")
    for event in session.log("events"):
        if event["type"] == "change" and "calibration" in event and event["frame"] <= frame:
            found = event["calibration"]
    return found if isinstance(found, dict) else None


def traced_picture(session: Session, time_s: float) -> Picture | None:
    """The recorded shape of the tail on an empty frame, for a session without video."""
    if (row := latest(session, "tail", time_s)) is None:
        return None
    base, tail = complex(_PLAIN_PX / 2, 0.1 * _PLAIN_PX), 0.8j * _PLAIN_PX
    joints_rad = row["joints_rad"]
    if np.isnan(joints_rad).all():  # Only the angle is known: an even bend that adds up to it.
        joints_rad = np.full(SEGMENTS, row["angle_rad"] / SEGMENTS)
    segments = tail / SEGMENTS * np.exp(1j * np.cumsum(joints_rad))
    points = base + np.append(0, np.cumsum(segments))
    blank = np.zeros((_PLAIN_PX, _PLAIN_PX), np.uint8)
    return Picture(blank, 1, np.column_stack([points.real, points.imag]), None)


class FrameWanted(NamedTuple):
    file: Path
    place: int  # In the file.
    calibration: dict[str, Any] | None
    tail: dict[str, Any]


def frame_wanted(
    session: Session, video: tuple[Path, Session | None], time_s: float
) -> FrameWanted | None:
    if (row := latest(session, "tail", time_s)) is None:
        return None
    file, indexed = video
    frame = int(row["frame"])
    place = max(count_until(indexed.array("video"), frame, "frame") - 1, 0) if indexed else frame
    tail = session.manifest["rig"].get("tail") or {}
    return FrameWanted(file, place, calibration_at(session, frame), tail)


class RecordedFrames:
    """Decodes and tracks frames again. It may be slow, and belongs to one thread."""

    def __init__(self) -> None:
        self._file: Path | None = None
        self._reader: Any = None

    def picture(self, wanted: FrameWanted) -> Picture:
        from hardware._cameras._video_file import open_video

        if wanted.file != self._file:
            self.close()
            self._reader, self._file = open_video(wanted.file, 1.0), wanted.file
        try:
            pixels = self._reader.frame(wanted.place)
        except IndexError:
            raise InputError("The video ends before this moment.") from None
        if not wanted.calibration:
            return Picture(pixels, 1, None, wanted.tail.get("line_px"))
        calibration = TailCalibration(**wanted.calibration)
        sample = TailTracker(calibration, TailSettings.model_validate(wanted.tail)).track(pixels)
        return Picture(pixels, 1, sample.points_px, calibration.line_px)

    def close(self) -> None:
        if self._reader is not None:
            self._reader.close()
        self._reader = self._file = None


class Displayed(NamedTuple):
    stimulus: Stimulus
    elapsed_s: float
    position_mm: float


def own_stimuli(kind: type[Experiment]) -> tuple[type[Stimulus], ...]:
    """Those that an experiment's file defines or imports."""
    names = vars(sys.modules[kind.__module__]).values()
    return (*kind.stimuli, *(k for k in names if isinstance(k, type) and issubclass(k, Stimulus)))


def stimulus_kinds(session: Session, own: Iterable[type[Stimulus]]) -> dict[str, type[Stimulus]]:
    """Ours, and `own`. A user's file is never run because a session names it."""
    name = session.manifest["protocol"].get("experiment")
    kinds = [getattr(stimuli, exported) for exported in stimuli.__all__]
    kinds += [*(find_experiment(name).stimuli if name in built_in() else ()), *own]
    return {k.__name__: k for k in kinds if isinstance(k, type) and issubclass(k, Stimulus)}


def displayed_at(
    session: Session, time_s: float, kinds: dict[str, type[Stimulus]]
) -> Displayed | None:
    """None before the first frame. Raises InputError for a stimulus that is not in `kinds`."""
    if (row := latest(session, "display", time_s)) is None:
        return None
    stimulus: Stimulus = Blank()
    if row["command"]:
        if not (record := _find_command(session.path / "stimuli.jsonl", int(row["command"]))):
            return None
        if not (kind := kinds.get(record["type"])):
            raise InputError(f"{record['type']} is defined in the experiment's own file.")
        names = {field.name for field in dataclasses.fields(kind) if field.init}
        stimulus = kind(**{k: _frozen(v) for k, v in record["fields"].items() if k in names})
    return Displayed(stimulus, float(row["elapsed_s"]), float(row["position_mm"]))


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _find_command(path: Path, command: int) -> dict[str, Any] | None:
    """Bisects the file, which has a line for each camera frame of a closed-loop bout."""
    try:
        with path.open("rb") as file:
            low, high = 0, os.fstat(file.fileno()).st_size
            while low < high:
                middle = (low + high) // 2
                file.seek(max(middle - 1, 0))
                if middle:
                    file.readline()
                line = file.readline()
                record: dict[str, Any] | None = json.loads(line) if line.endswith(b"\n") else None
                if record and record["command"] == command:
                    return record
                if record and record["command"] < command:
                    low = middle + 1
                else:
                    high = middle
    except (OSError, ValueError, LookupError, TypeError):
        pass
    return None
