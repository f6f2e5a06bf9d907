"""Turns a rig file into a validated configuration, with its trackers' sections."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field, create_model

from rig._config import (
    ConfigError,
    RigConfig,
    assign,
    load_calibrations,
    locate,
    read_toml,
    validate,
)
from rig._contracts._find_trackers import built_in_trackers
from rig._files import home

TRACKER_SECTIONS = {k: m for t in built_in_trackers().values() for k, m in t.sections.items()}
_FIELDS: dict[str, Any] = {k: (m, Field(default_factory=m)) for k, m in TRACKER_SECTIONS.items()}
RigFile = create_model("RigFile", __base__=RigConfig, __module__=__name__, **_FIELDS)


@dataclass(frozen=True)
class LoadedRig:
    path: Path
    config: RigConfig
    calibration: dict[str, Any] = field(default_factory=dict)

    @property
    def sessions_dir(self) -> Path:
        chosen = self.config.sessions_dir
        return self.path.parent / Path(chosen).expanduser() if chosen else home() / "sessions"


def split_overrides(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The rig's keys, and the protocol's."""
    rig = {k: v for k, v in overrides.items() if k.split(".")[0] in RigFile.model_fields}
    rig.pop("description", None)
    return rig, {key: value for key, value in overrides.items() if key not in rig}


def load_rig(name: str | Path, overrides: Mapping[str, Any] | None = None) -> LoadedRig:
    path = locate("rig", name)
    return rig_from(path, read_toml(path), overrides)


def rig_from(
    path: Path, data: dict[str, Any], overrides: Mapping[str, Any] | None = None
) -> LoadedRig:
    """The rig that `path` would be if it held `data`, into which its calibrations are written."""
    calibration = load_calibrations(path, data)
    for record in calibration.values():
        for key, value in record["settings"].items():
            assign(data, key, value)
    _keep_calibrated_margin(data, calibration)
    _anchor_files(data, path.parent)
    return LoadedRig(path, build_rig(data, str(path), overrides), calibration)


def build_rig(
    data: Mapping[str, Any], where: str, overrides: Mapping[str, Any] | None = None
) -> RigConfig:
    changed = copy.deepcopy(dict(data))
    for key, value in (overrides or {}).items():
        assign(changed, key, value)
    _anchor_files(changed, Path.cwd())
    where = f"{where} with --set" if overrides else where
    rig = validate(RigFile, changed, where)
    known = built_in_trackers()
    for name, entry in rig.trackers.items():
        if name in known and (entry.file or entry.model_extra):
            sections = " and ".join(f"[{section}]" for section in known[name].sections)
            problem = f"it is built in, and takes only a device here; its settings go in {sections}"
            raise ConfigError(where, {f"trackers.{name}": problem})
        if name not in known and not entry.file:
            problem = f"give its Python file, or name a built-in tracker: {', '.join(known)}"
            raise ConfigError(where, {f"trackers.{name}.file": problem})
    if taken := rig.cameras.keys() & known.keys():
        raise ConfigError(where, {f"cameras.{min(taken)}": "a tracker has that name; try another"})
    return rig


def _keep_calibrated_margin(data: dict[str, Any], calibration: Mapping[str, Any]) -> None:
    """A delay measured half a frame ahead holds only there, so "auto" must be asked for."""
    facts = calibration.get("delay")
    for key in ("depends_on", "rig", "projector.draw_ahead_frames"):
        facts = facts.get(key) if isinstance(facts, dict) else None
    if facts == 0.5 and isinstance(projector := data.get("projector"), dict):
        projector.setdefault("draw_ahead_frames", facts)


def _anchor_files(data: dict[str, Any], folder: Path) -> None:
    entries = data.get("trackers")
    for entry in entries.values() if isinstance(entries, dict) else ():
        if isinstance(entry, dict) and isinstance(file := entry.get("file"), str) and file:
            entry["file"] = str(folder / Path(file).expanduser())
