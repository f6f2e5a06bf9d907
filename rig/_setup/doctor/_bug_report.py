"""One file to send with a bug report. It holds nothing of any animal or recording."""

import os
import platform
from collections.abc import Mapping
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._contracts import LoadedRig
from rig._engine import last_fault
from rig._files import dumps, plain, timestamp

_FREE_TEXT = {"description"}


def report_file(chosen: Path | None) -> Path:
    """A file that does not exist yet: `chosen`, or a dated one in that or the current folder."""
    file = (chosen or Path()).expanduser()
    if os.path.isdir(file):  # noqa: PTH112 - unlike Path's, it never raises.
        file /= f"fishrig-doctor-{datetime.now():%Y-%m-%d-%H%M%S}.json"
    if os.path.lexists(file):
        raise InputError(f"{file} exists. Give --save another name, or none.")
    return file


def save_bug_report(
    file: Path, result: Mapping[str, Any], rig: LoadedRig | None, devices: Mapping[str, Any]
) -> None:
    """`result` is doctor's, and `devices` holds what each device said of itself."""
    packages = {each.name: each.version for each in metadata.distributions() if each.name}
    report = {
        "written": timestamp(),
        **result,
        "versions": {
            "fishrig": metadata.version("fishrig"),
            "python": platform.python_version(),
            "system": platform.platform(),
            "processors": os.cpu_count(),
            "packages": dict(sorted(packages.items(), key=lambda item: item[0].lower())),
        },
        "settings": rig and rig.config.model_dump(mode="json", exclude=_FREE_TEXT),
        "calibration": rig and rig.calibration,
        "devices": devices,
        "last_fault": last_fault(),
    }
    text = dumps(_without_home(plain(report)), indent=2)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as opened:
            opened.write(text + "\n")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Give --save another.") from None


def _without_home(value: Any) -> Any:
    """The home folder has the user's name in it."""
    if isinstance(value, dict):
        return {key: _without_home(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_home(inner) for inner in value]
    if isinstance(value, str) and Path.home().name:
        return value.replace(f"{Path.home()}{os.sep}", f"~{os.sep}")
    return value
