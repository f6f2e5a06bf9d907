"""Replay of a tail that another program tracked."""

import functools
from pathlib import Path
from typing import Any

from rig._contracts import Context, Station
from rig._replay._request import Recording, Request
from rig._replay.tail_traces import is_trace, read_trace
from rig._stations import TraceStation
from rig._trackers.tail import TRACKER, AngleTracking, angle_trace


def recognises(path: Path) -> bool:
    return is_trace(path)


def load(request: Request) -> Recording:
    what = "a tail that is already tracked"
    request.refuse_line(what)
    if {*request.track} - {TRACKER.name}:
        request.refuse(what, "track")
    trace = read_trace(request.source, request.fps, request.channel, request.tables)
    duration_s = float(trace.columns["time_s"][-1])
    info = {"model": trace.program, "fps": int(trace.columns["frame"][-1]) / duration_s}
    station = functools.partial(_station, trace.columns, info, trace.warnings)
    return Recording((station,), {TRACKER.name: "camera"}, duration_s)


def _station(
    columns: dict[str, Any], info: dict[str, Any], warnings: list[str], context: Context
) -> Station:
    for warning in warnings:
        context.warn(warning)
    return TraceStation(context, AngleTracking(context, TRACKER), angle_trace(columns), info)
