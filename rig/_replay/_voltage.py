"""Replay of a voltage file, and of a session's voltage."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis import InputError
from hardware._daqs import FileDaq, PlayedDaq
from hardware._devices import Block, Channel, DaqInfo
from hardware._recordings import SampleFormat, find_channels, is_recording
from rig._contracts import Context, Station, StationMaker
from rig._replay._request import Recording, Request
from rig._replay._trackers import file_trackers
from rig._session import Session, open_session
from rig._stations import DaqStation, SessionVoltage

_CHUNK = 1024


def recognises(path: Path) -> bool:
    return is_recording(path)


def load(request: Request) -> Recording:
    request.refuse("a voltage file", "fps")
    request.refuse_line("a voltage file")
    trackers, rig = file_trackers(request, "daq", "a voltage file")
    duration_s = FileDaq(request.source, request.channel, form=request.samples).duration_s
    station = functools.partial(_file, request.source, request.channel, request.samples)
    return Recording((station,), trackers, duration_s, rig=rig)


def _file(path: Path, channel: str | None, form: SampleFormat, context: Context) -> Station:
    return DaqStation(context, FileDaq(path, channel, form=form))


def session_station(session: Session, request: Request) -> StationMaker:
    """`--channel` keeps only some electrodes."""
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
    return functools.partial(_session, session.path, kept)


def _session(path: Path, kept: list[int], context: Context) -> Station:
    return DaqStation(context, _SessionDaq(SessionVoltage(open_session(path)), kept))


class _SessionDaq(PlayedDaq):
    """The run's own blocks with their own times, so that every spike gets the time it had."""

    def __init__(self, voltage: SessionVoltage, kept: list[int]) -> None:
        info, self._voltage, self._kept = voltage.info, voltage, kept
        channels = tuple(Channel(**info["channels"][index]) for index in kept)
        same = {key: info[key] for key in ("model", "rate_hz", "triggered", "details")}
        if units := info["details"].get("units"):
            same["details"] = info["details"] | {"units": [units[index] for index in kept]}
        super().__init__(DaqInfo(channels=channels, **same), voltage.end_s)

    def blocks(self) -> Iterator[Block]:
        rows, volts = self._voltage.blocks(), self._voltage.volts()
        for start in range(0, len(rows), _CHUNK):
            for time_s, first, row, count, period_s, arrival_s in rows[start:][:_CHUNK].tolist():
                own = np.ascontiguousarray(volts[row : row + count].T[self._kept])
                yield Block(first, time_s, period_s, arrival_s, own)
