"""The last run that ended in a fault, kept for a bug report. It may have left no session."""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._contracts import Plan
from rig._files import dumps, home, timestamp
from rig._session import open_session

_FILE = "last-fault.json"


def remember_fault(plan: Plan, message: str | None) -> None:
    """Leaves out the animal's name, and those of the session and its source, which describe it."""
    traces = []
    with contextlib.suppress(InputError):
        traces = [
            e["traceback"] for e in open_session(plan.folder).log("events") if "traceback" in e
        ]
    texts = [message or "", "\n".join(traces)]
    for word, place in (("session", plan.folder), ("source", plan.manifest.get("source"))):
        for name in _names(Path(place)) if place else ():
            texts = [text.replace(name, f"<{word}>") for text in texts]
    if animal := str(plan.manifest.get("animal", {}).get("id") or ""):
        whole = rf"(?<![^\W_]){re.escape(animal)}(?![^\W_])"
        texts = [text if animal.isdigit() else re.sub(whole, "<animal>", text) for text in texts]
    record = {
        "written": timestamp(),
        "mode": plan.mode,
        "experiment": plan.protocol and Path(plan.protocol.settings["experiment"]).name,
        "drivers": {name: device.driver for name, device in plan.rig.devices.items()},
        "message": texts[0],
        "traceback": texts[1] or None,
    }
    with contextlib.suppress(OSError):  # The fault may be that the disk is full.
        home().mkdir(parents=True, exist_ok=True)
        (home() / _FILE).write_text(dumps(record), encoding="utf-8")


def _names(path: Path) -> list[str]:
    """A short name, or a plain word, could as well be a part of the message itself."""
    distinct = len(path.name) > 3 and not path.name.isalpha()
    return [str(path.absolute()), path.name] if distinct else [str(path.absolute())]


def last_fault() -> Any:
    with contextlib.suppress(OSError, ValueError):
        return json.loads((home() / _FILE).read_text(encoding="utf-8"))
    return None
