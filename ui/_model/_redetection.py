"""Detecting again: the replay that tries other settings on what is shown."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from rig._contracts import built_in_trackers, merged_change
from rig._engine import session_folder
from rig._files import home
from rig._replay import Request
from rig._session import Session
from rig._stations import source_of


def request_for(session: Session) -> Request:
    """A replay goes back to its source, which has the frames and channels that it has not."""
    asked, source = session.manifest.get("request"), source_of(session)
    if not (source and isinstance(asked, dict)):
        return Request(session.path)
    # A user's own file is never run because a session names it.
    track = tuple(name for name in asked.get("track") or () if name in built_in_trackers())
    return Request(
        source, asked.get("fps"), asked.get("channel"), asked.get("overrides", {}), track
    )


def changed(request: Request, key: str, value: Any) -> Request:
    value = merged_change(key, value, request.overrides.get(key))
    return replace(request, overrides={**request.overrides, key: value})


def saved_folder(session: Session) -> Path:
    """Where an unsaved replay is kept."""
    source = Path(str(session.manifest.get("source")))
    return session_folder(None, home() / "sessions", f"replay-{source.stem}")
