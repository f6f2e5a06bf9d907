"""A rig's calibrations: an append-only file beside the rig file, whose latest entries count."""

import logging
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._files import JsonLines, append_line, home, shipped_configs, timestamp


def calibration_file(rig_file: Path) -> Path:
    shipped = rig_file.parent == shipped_configs() / "rigs"
    return (home() / "rigs" if shipped else rig_file.parent) / f"{rig_file.stem}.calibration.jsonl"


def store_calibration(rig_file: Path, rig_data: Mapping[str, Any], record: dict[str, Any]) -> Path:
    """`record` has a `type`, the dotted `settings` that it sets, and what it `depends_on`."""
    file = calibration_file(rig_file)
    file.parent.mkdir(parents=True, exist_ok=True)
    replaces = {key: _value(rig_data, key) for key in record["settings"]}
    when = {"time_s": datetime.now().timestamp(), "written": timestamp()}
    append_line(file, {**record, "replaces": replaces, **when})
    return file


def load_calibrations(rig_file: Path, rig_data: Mapping[str, Any]) -> dict[str, Any]:
    """The latest of each kind, unless its keys have been edited in the rig file since."""
    file = calibration_file(rig_file)
    lines = JsonLines(file)
    lines.refresh(finished=True)  # An editor may have dropped the last newline.
    whole = [
        r for r in lines.records if all(type(r.get(k)) is dict for k in ("settings", "replaces"))
    ]
    if lines.damaged or len(whole) < len(lines.records):
        # Falling back on an earlier entry could mean an earlier fish's skin.
        raise InputError(f"{file} is damaged. Move it away, and calibrate again.")
    current = {}
    for kind, record in {record["type"]: record for record in whole}.items():
        edited = [key for key, old in record["replaces"].items() if _value(rig_data, key) != old]
        if edited and kind == "skin" and "stage.skin_mm" not in edited:
            # Dropping it would bring back the rig file's own skin_mm, from an earlier day.
            now = {key: _value(rig_data, key) for key in edited}
            stated = {key: value for key, value in now.items() if value is not None}
            current[kind] = record | {"edited": stated}
        elif edited:
            logging.getLogger("fishrig").warning(
                f"The {kind} calibration is not used: {edited[0]} has since changed in {rig_file}."
            )
        else:
            current[kind] = record
    return current


def _value(data: Mapping[str, Any], key: str) -> Any:
    section, name = key.split(".", 1)
    table = data.get(section)
    return table.get(name) if isinstance(table, dict) else None
