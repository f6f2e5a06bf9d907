"""What the drafts of a protocol and of a rig share: dotted keys, and a file written whole."""

import os
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._files import shipped_configs


def look_up(data: Any, key: str) -> Any:
    """None for a key that is not there. A number in it picks an item of a list."""
    for name in key.split(".") if key else ():
        if isinstance(data, list):
            data = data[int(name)] if name.isdecimal() and int(name) < len(data) else None
        else:
            data = data.get(name) if isinstance(data, dict) else None
    return data


def is_shipped(path: Path) -> bool:
    return path.resolve().is_relative_to(shipped_configs().resolve())


def write_whole(path: Path, text: str, newline: str | None = None) -> None:
    """In one step, so that a failure leaves the file as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text, encoding="utf-8", newline=newline)
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
