"""Finds what kind of recording a source is, and plans its replay."""

from dataclasses import replace
from pathlib import Path

from analysis import InputError
from rig._contracts import TRACKER_SECTIONS, Plan, build_rig, split_overrides
from rig._engine import session_folder
from rig._files import home
from rig._replay import _session, _stytra, _video, _voltage
from rig._replay._request import Recording, Request
from rig._session import MANIFEST

# Each has `recognises(path) -> bool` and `load(request) -> Recording`. The first to recognise a
# source gets it. Video comes last, because it takes any file that FFmpeg can.
_KINDS = (_session, _stytra, _voltage, _video)


def plan_replay(request: Request, *, speed: float, out: Path | None = None) -> Plan:
    """Raises InputError for a source, option or folder that cannot be used."""
    if not request.source.exists():
        raise InputError(f"{request.source} does not exist. Check the path.")
    overrides, unknown = split_overrides(request.overrides)
    if unknown:
        raise InputError(
            f"--set {next(iter(unknown))}: a replay has no such key. Its keys start with "
            f"{'., '.join(TRACKER_SECTIONS)}., trackers. or video."
        )
    source = request.source.parent if request.source.name == MANIFEST else request.source
    request = replace(request, source=source.resolve(), overrides=overrides)
    folder = session_folder(out, home() / "sessions", f"replay-{request.source.stem}")
    recording = _load(request)
    return Plan(
        mode="replay",
        folder=folder,
        rig=build_rig({**recording.rig, "video": {}}, f"Replay of {request.source}", overrides),
        stations=recording.stations,
        simulated=recording.simulated,
        speed=speed,
        trackers=recording.trackers,
        manifest={
            "name": request.source.stem,
            **recording.manifest,
            "source": str(request.source),
            "request": {
                "fps": request.fps,
                "channel": request.channel,
                "track": request.track,
                "overrides": overrides,
            },
            "source_duration_s": recording.duration_s,
        },
    )


def _load(request: Request) -> Recording:
    for kind in _KINDS:
        if kind.recognises(request.source):
            recording: Recording = kind.load(request)
            return recording
    raise InputError(
        f"{request.source} is not a session or a Stytra folder. Give one of those, or a video "
        "or voltage file."
    )
