"""Replay of a voltage file, and of a session's voltage."""

import functools
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from analysis import InputError
from analysis.spikes._detector import SpikeDetector
from hardware._daqs._file import FileDaq, PlayedDaq
from hardware._devices import Block, Channel, DaqInfo
from hardware._recordings import is_recording
from hardware._recordings._recording import find_channels
from rig._engine._plan import StationMaker
from rig._replay._request import Recording, Request
from rig._session import Session, open_session
from rig._session._voltage import SessionVoltage
from rig._stations import Context, Station
from rig._stations._voltage import THRESHOLD, VoltageStation

_CHUNK = 1024
_VIDEO = (".avi", ".mkv", ".mov", ".mp4", ".tif", ".tiff")  # Spares a video the import of neo.


def recognises(path: Path) -> bool:
    return path.suffix.lower() not in _VIDEO and is_recording(path)


def load(request: Request) -> Recording:
    request.refuse("a voltage file", "fps", "tail")
    duration_s = FileDaq(request.source, request.channel).duration_s
    return Recording((functools.partial(_file, request.source, request.channel),), duration_s)


def _file(path: Path, channel: str | None, context: Context) -> Station:
    return VoltageStation(context, FileDaq(path, channel))


def session_station(session: Session, request: Request) -> StationMaker:
    """`--channel` keeps only some electrodes. Setting a threshold undoes the run's changes."""
    voltage = SessionVoltage(session)
    kept = list(range(len(voltage.channels)))
    if request.channel is not None:
        chosen = find_channels(list(voltage.channels), request.channel)
        if chosen is None:
            raise InputError(
                f"{session.path} has no channel {request.channel!r}. "
                f"Choose from: {', '.join(voltage.channels)}."
            )
        kept = [i for i in kept if i in chosen or voltage.roles[i] != "electrode"]
    repeat = not any(key.startswith(THRESHOLD) for key in request.overrides)
    return functools.partial(_SessionStation, path=session.path, kept=kept, repeat=repeat)


class _SessionDaq(PlayedDaq):
    """The run's own blocks with their own times, so that every spike gets the time it had."""

    def __init__(self, voltage: SessionVoltage, kept: list[int]) -> None:
        info, self._voltage, self._kept = voltage.info, voltage, kept
        channels = tuple(Channel(**info["channels"][index]) for index in kept)
        same = {key: info[key] for key in ("model", "rate_hz", "triggered", "details")}
        super().__init__(DaqInfo(channels=channels, **same), voltage.end_s)

    def blocks(self) -> Iterator[Block]:
        rows, volts = self._voltage.blocks(), self._voltage.volts()
        for start in range(0, len(rows), _CHUNK):
            for time_s, first, row, count, period_s, arrival_s in rows[start:][:_CHUNK].tolist():
                own = np.ascontiguousarray(volts[row : row + count].T[self._kept])
                yield Block(first, time_s, period_s, arrival_s, own)


class _SessionStation(VoltageStation):
    """Makes the run's changes of threshold again, at the same samples."""

    def __init__(self, context: Context, path: Path, kept: list[int], repeat: bool) -> None:
        session = open_session(path)
        voltage = SessionVoltage(session)
        super().__init__(context, _SessionDaq(voltage, kept))
        self._left_out = {name for i, name in enumerate(voltage.channels) if i not in kept}
        self._changes = deque(
            event
            for event in session.log("events")
            if repeat and event["type"] == "change" and event.get("key") == THRESHOLD
        )

    def _make_detector(self, **changed: Any) -> SpikeDetector:
        settings = self.settings
        windows = tuple(w for w in settings.windows if w.channel not in self._left_out)
        return super()._make_detector(windows=windows, threshold_v=self._own(settings.threshold_v))

    def handle(self, datum: Block) -> None:
        while self._changes and self._changes[0]["sample"] <= self.next_sample:
            self.change(THRESHOLD, self._own(self._changes.popleft()["value"]))
        super().handle(datum)

    def _own(self, thresholds_v: Any) -> Any:
        if not isinstance(thresholds_v, dict):
            return thresholds_v
        return {name: v for name, v in thresholds_v.items() if name not in self._left_out}
