"""Replay of footage: a video, a stack or a folder of images."""

import functools
from pathlib import Path

from analysis import InputError
from hardware._videos import VideoFileCamera, is_video, open_video
from rig._contracts import Context, Station, tracker_kind
from rig._replay._request import Recording, Request
from rig._replay._trackers import file_trackers
from rig._stations import CameraStation


def recognises(path: Path) -> bool:
    return is_video(path)


def load(request: Request) -> Recording:
    with open_video(request.source, request.fps) as video:
        frames = video.frame_count
        duration_s = (video.number(frames - 1) + 1) / video.fps if frames else None
    request.refuse("a video", "channel")
    trackers, rig = file_trackers(request, "camera", "a video")
    if frames == 1 and any(kind.every_frame for kind in map(tracker_kind, trackers)):
        raise InputError(
            f"{request.source} holds one still picture. Give a video or a folder of numbered "
            "images, or find free fish in it with --track fish."
        )
    return Recording(
        (functools.partial(_station, request.source, request.fps),),
        trackers,
        rig=rig,
        duration_s=duration_s,
    )


def _station(path: Path, fps: float | None, context: Context) -> Station:
    return CameraStation(context, VideoFileCamera(path, fps, context.warn))
