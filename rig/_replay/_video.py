"""Replay of a video file."""

import contextlib
import functools
import math
from pathlib import Path

from analysis import InputError
from hardware._videos import VideoFileCamera
from rig._contracts import Context, Station
from rig._replay._request import Recording, Request
from rig._replay._trackers import file_trackers
from rig._stations import CameraStation


def recognises(path: Path) -> bool:
    return path.is_file()


def load(request: Request) -> Recording:
    request.refuse("a video", "channel")
    if request.fps is not None and not (math.isfinite(request.fps) and request.fps > 0):
        raise InputError(f"--fps must be above 0, not {request.fps:g}.")
    with contextlib.closing(VideoFileCamera(request.source, request.fps)) as camera:
        info = camera.open()
    frames = info.details.get("frames")
    trackers, rig = file_trackers(request, "camera", "a video")
    return Recording(
        (functools.partial(_station, request.source, request.fps),),
        trackers,
        rig=rig,
        duration_s=frames / info.fps if frames else None,
    )


def _station(path: Path, fps: float | None, context: Context) -> Station:
    return CameraStation(context, VideoFileCamera(path, fps))
