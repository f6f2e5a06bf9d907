"""Finds the built-in trackers, and those of a rig or a session."""

import functools
import importlib
from collections.abc import Container
from pathlib import Path
from typing import Any

from rig._contracts._tracker import TrackerKind, Tunable
from rig._session import Session

_PACKAGE = "rig._trackers"
_FOLDER = Path(__file__).parents[1] / "_trackers"
_OWN = "own"  # The folder that runs users' files.


@functools.cache
def built_in_trackers() -> dict[str, TrackerKind]:
    names = sorted({file.parent.name for file in _FOLDER.glob("*/__init__.py")} - {_OWN})
    kinds = [importlib.import_module(f"{_PACKAGE}.{name}").TRACKER for name in names]
    return {kind.name: kind for kind in sorted(kinds, key=lambda k: (k.device, not k.default))}


def default_trackers(devices: Container[str]) -> dict[str, str]:
    """Those that these kinds of device bring with them, each with its kind of device."""
    kinds = built_in_trackers().values()
    return {kind.name: kind.device for kind in kinds if kind.default and kind.device in devices}


def tracker_kind(name: str) -> TrackerKind:
    """Any name that is not built in is that of a user's own tracker. Its file is not run here."""
    return built_in_trackers().get(name) or _own(name)


def tunables() -> dict[str, Tunable]:
    return {key: t for kind in built_in_trackers().values() for key, t in kind.changes.items()}


def merged_change(key: str, value: Any, before: Any) -> Any:
    """A setting after a live change."""
    owners = (kind for kind in built_in_trackers().values() if key in kind.changes)
    return next((kind.merged(key, value, before) for kind in owners), value)


def placed_trackers(session: Session) -> dict[str, str]:
    """Each tracker's device. A session that does not list them had its devices' default ones."""
    if (listed := session.manifest.get("trackers")) is not None:
        return dict(listed)
    return default_trackers(session.manifest["devices"])


def trackers_of(session: Session, device: str | None = None) -> list[TrackerKind]:
    return [tracker_kind(n) for n, on in placed_trackers(session).items() if device in (None, on)]


@functools.cache
def _own(name: str) -> TrackerKind:
    kind: TrackerKind = importlib.import_module(f"{_PACKAGE}.{_OWN}").OwnKind(name)
    return kind
