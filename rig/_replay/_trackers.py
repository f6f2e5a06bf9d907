"""Which trackers a replay runs."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._contracts import build_rig, built_in_trackers, default_trackers, is_own_file
from rig._engine import place_trackers
from rig._replay._request import Request


def asked_trackers(
    request: Request, rig: Mapping[str, Any]
) -> tuple[dict[str, str], dict[str, Any]]:
    """Those of --track with their devices, and the `rig` that names them.

    A file takes the name and the settings that a file of its name has in the recorded `rig`.
    """
    entries, names = dict(rig.get("trackers") or {}), []
    for word in request.track:
        if word in built_in_trackers():
            names.append(word)
            continue
        if not is_own_file(word):
            raise InputError(
                f"--track takes a tracker's .py file, or any of: {', '.join(built_in_trackers())}; "
                f"not '{word}'."
            )
        file = Path(word).expanduser().resolve()
        files = {n: re.split(r"[\\/]", str(e.get("file")))[-1] for n, e in entries.items()}
        same = [name for name in entries if files[name] == file.name]
        for name in same or [re.sub(r"[^a-z0-9]+", "_", file.stem.lower()).strip("_")]:
            entries[name] = entries.get(name, {}) | {"file": str(file)}
            names.append(name)
    changed = {**rig, "trackers": entries}
    config = build_rig(changed, f"Replay of {request.source}", request.overrides)
    return place_trackers(names, config), changed


def file_trackers(
    request: Request, device: str, what: str
) -> tuple[dict[str, str], dict[str, Any]]:
    """As `asked_trackers`, for a file that one device made."""
    placed, rig = asked_trackers(request, {})
    if wrong := [name for name in placed if placed[name] != device]:
        raise InputError(f"The tracker {wrong[0]} needs a {placed[wrong[0]]}, and this is {what}.")
    return (default_trackers({device}) | placed if device == "daq" or not placed else placed), rig
