"""Reads session.json, and checks the parts that the rest of the code relies on."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._session._format import FORMAT, FORMAT_VERSION, MANIFEST

_MAX_JSON_BYTES = 64 * 2**20
_REQUIRED = {"simulated": bool, "rig": dict, "protocol": dict, "devices": dict, "animal": dict}
_OPTIONAL = {
    "calibration": dict,
    "created": str,
    "first_trial": int,
    "name": str | None,
    "planned_trials": list,
    "rig_file": str,
    "seed": int | None,
    "software": dict,
    "trackers": dict,
}
_OF_A_DAQ = {"model": str, "rate_hz": int | float, "channels": list, "triggered": bool}


def is_session(path: Path) -> bool:
    return (path / MANIFEST).is_file()


def read_manifest(folder: Path) -> dict[str, Any]:
    if not folder.exists():
        raise InputError(f"{folder} does not exist. Give the folder of a session.")
    if not is_session(folder):
        raise InputError(f"{folder} is not a session: it has no {MANIFEST}.")
    manifest = read_object(folder / MANIFEST)
    version = manifest.get("format_version")
    if manifest.get("format") != FORMAT or not isinstance(version, int):
        raise InputError(f"{folder / MANIFEST} was not written by fishrig.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has session format {version}, and this fishrig reads up to "
            f"{FORMAT_VERSION}. Upgrade fishrig."
        )
    if key := next(_wrong_keys(manifest), None):
        raise damaged_manifest(folder, key)
    return manifest


def damaged_manifest(folder: Path, key: str) -> InputError:
    return InputError(
        f"{folder / MANIFEST} is damaged: '{key}' is missing or wrong. Restore it from a copy."
    )


def read_object(file: Path) -> dict[str, Any]:
    try:
        if file.stat().st_size > _MAX_JSON_BYTES:
            raise ValueError(f"it is over the limit of {_MAX_JSON_BYTES // 2**20} MB")
        content = json.loads(file.read_bytes())
        if not isinstance(content, dict):
            raise ValueError("it is not a JSON object")
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}. Restore it from a copy.") from error
    return content


def _wrong_keys(manifest: dict[str, Any]) -> Iterator[str]:
    """Each check counts on those before it, so take only the first."""
    yield from _mistyped(manifest, _REQUIRED)
    yield from _mistyped(manifest, {k: kind for k, kind in _OPTIONAL.items() if k in manifest})
    for name, info in manifest["devices"].items():
        if not (isinstance(info, dict) and isinstance(info.get("details", {}), dict)):
            yield f"devices.{name}"
    for name, device in manifest.get("trackers", {}).items():
        if not (isinstance(device, str) and device in manifest["devices"]):
            yield f"trackers.{name}"
    if (daq := manifest["devices"].get("daq")) is not None:
        yield from (f"devices.daq.{key}" for key in _mistyped(daq, {**_OF_A_DAQ, "details": dict}))
        if not daq["channels"]:
            yield "devices.daq.channels"


def _mistyped(values: dict[str, Any], kinds: Mapping[str, Any]) -> Iterator[str]:
    return (key for key, kind in kinds.items() if not isinstance(values.get(key), kind))
