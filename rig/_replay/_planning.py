"""Finds what kind of recording a source is, and plans its replay."""

import functools
import importlib
import math
import pkgutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis import InputError
from hardware._recordings import open_recording
from rig._contracts import TRACKER_SECTIONS, Plan, build_rig, split_overrides
from rig._engine import session_folder
from rig._files import home
from rig._replay import _session, _stytra, _video, _voltage
from rig._replay._request import Recording, Request
from rig._session import MANIFEST


def is_one_source(path: Path) -> bool:
    """False for a folder that merely holds sources."""
    return _kind_of(path) is not None


def channels_of(source: Path) -> dict[str, str]:
    """The names of a voltage file's channels, with their rates. Empty for any other source."""
    if not source.exists() or _kind_of(source) is not _voltage:
        return {}
    return {c.name: f"{c.name} ({c.rate_hz:g} Hz)" for c in open_recording(source).channels}


def check_request(request: Request) -> dict[str, Any]:
    """Refuses options that suit no source. Returns the overrides."""
    if request.fps is not None and not 0 < request.fps < math.inf:
        raise InputError(f"--fps must be above 0, not {request.fps:g}.")
    overrides, unknown = split_overrides(request.overrides)
    if unknown:
        raise InputError(
            f"--set {next(iter(unknown))}: a replay has no such key. Its keys start with "
            f"{'., '.join(TRACKER_SECTIONS)}., trackers. or video."
        )
    return overrides


def plan_replay(request: Request, *, speed: float, out: Path | None = None) -> Plan:
    """Raises InputError for a source, option or folder that cannot be used."""
    if not request.source.exists():
        raise InputError(f"{request.source} does not exist. Check the path.")
    overrides = check_request(request)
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
                "samples": request.samples.model_dump(exclude_defaults=True),
                "overrides": overrides,
            },
            "source_duration_s": recording.duration_s,
        },
    )


@functools.cache
def _kinds() -> tuple[Any, ...]:
    """Modules with `recognises(path) -> bool` and `load(request) -> Recording`, in the order in
    which they are asked. `_NAME_trace` reads what other programs made of a tracker's job."""
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
    traces = [importlib.import_module(f"{__package__}.{n}") for n in names if n.endswith("_trace")]
    return _session, _stytra, *traces, _video, _voltage


def _kind_of(path: Path) -> Any:
    """FFmpeg gets any file that no other kind knows, and says what it seems to be."""
    kind = next((kind for kind in _kinds() if kind.recognises(path)), None)
    return kind or (None if path.is_dir() else _video)


def _load(request: Request) -> Recording:
    kind = _voltage if request.samples.dtype else _kind_of(request.source)
    if kind is None:
        raise InputError(
            f"{request.source} is not a session, a Stytra or Open Ephys folder, or a folder of "
            "images or recordings. Give one of those, or a file."
        )
    if kind is not _voltage:
        request.samples.refuse(request.source)
    recording: Recording = kind.load(request)
    return recording
