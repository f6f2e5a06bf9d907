"""What the drafts of a protocol and of a rig share: dotted keys, and files that ship."""

from pathlib import Path
from typing import Any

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
