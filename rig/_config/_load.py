"""Turns rig and protocol files into validated configurations."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rig._config._calibration import load_calibrations
from rig._config._files import assign, locate, read_toml
from rig._config._rig import RigConfig
from rig._config._validate import ConfigError, validate
from rig._experiments import Experiment, find_experiment
from rig._home import home
from rig._session._trials import RESERVED
from stimuli._trials import MAX_TRIALS, expand_block


@dataclass(frozen=True)
class LoadedRig:
    path: Path
    config: RigConfig
    calibration: dict[str, Any] = field(default_factory=dict)

    @property
    def sessions_dir(self) -> Path:
        chosen = self.config.sessions_dir
        return self.path.parent / Path(chosen).expanduser() if chosen else home() / "sessions"


@dataclass(frozen=True)
class LoadedProtocol:
    """Plain data, so that it reaches another process even if its experiment is a user's file."""

    name: str
    settings: dict[str, Any]  # Every key, with the defaults filled in.
    trials: list[dict[str, Any]]  # In the blocks' order.

    def experiment(self) -> Experiment:
        kind = find_experiment(self.settings["experiment"])
        return kind(kind.Settings.model_validate(self.settings))


def split_overrides(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The rig's keys, and the protocol's."""
    rig = {k: v for k, v in overrides.items() if k.split(".")[0] in RigConfig.model_fields}
    rig.pop("description", None)
    return rig, {key: value for key, value in overrides.items() if key not in rig}


def load_rig(name: str | Path, overrides: Mapping[str, Any] | None = None) -> LoadedRig:
    path = locate("rig", name)
    data = read_toml(path)
    calibration = load_calibrations(path, data)
    for record in calibration.values():
        for key, value in record["settings"].items():
            assign(data, key, value)
    return LoadedRig(path, build_rig(data, str(path), overrides), calibration)


def build_rig(
    data: Mapping[str, Any], where: str, overrides: Mapping[str, Any] | None = None
) -> RigConfig:
    changed = copy.deepcopy(dict(data))
    for key, value in (overrides or {}).items():
        assign(changed, key, value)
    return validate(RigConfig, changed, f"{where} with --set" if overrides else where)


def load_protocol(name: str | Path, overrides: Mapping[str, Any] | None = None) -> LoadedProtocol:
    path = locate("protocol", name)
    data = {"experiment": str(path)} if path.suffix.lower() == ".py" else read_toml(path)
    if isinstance(own := data.get("experiment"), str) and own.lower().endswith(".py"):
        data["experiment"] = str((path.parent / own).resolve())
    return build_protocol(path.stem, data, str(path), overrides)


def build_protocol(
    name: str, given: Mapping[str, Any], where: str, overrides: Mapping[str, Any] | None = None
) -> LoadedProtocol:
    """Raises ConfigError. `repeats` or a factor among the overrides is set in every block."""
    data = copy.deepcopy(dict(given))
    if isinstance(chosen := (overrides or {}).get("experiment"), str):
        data["experiment"] = chosen
    if not isinstance(data.get("experiment"), str):
        raise ConfigError(where, {"experiment": 'name the experiment, as in experiment = "omr"'})
    kind = find_experiment(data["experiment"])
    data.setdefault("blocks", copy.deepcopy(kind.Settings.model_fields["blocks"].default))
    for key, value in (overrides or {}).items():
        if (key == "repeats" or key in kind.Trial.model_fields) and isinstance(
            data["blocks"], list
        ):
            for index in range(len(data["blocks"])):
                assign(data, f"blocks.{index}.{key}", value)
        else:
            assign(data, key, value)
    where = f"{where} with --set" if overrides else where
    if taken := RESERVED & kind.Trial.model_fields.keys():
        raise ConfigError(where, {min(taken): "every trial has this key; rename the factor"})
    settings = validate(kind.Settings, data, where)
    trials: list[dict[str, Any]] = []
    for index, block in enumerate(settings.blocks):
        try:
            expanded = expand_block(block)
        except ValueError as error:
            raise ConfigError(where, {f"blocks.{index}": str(error)}) from None
        if len(trials) + len(expanded) > MAX_TRIALS:
            raise ConfigError(where, {"blocks": f"the limit is {MAX_TRIALS:,} trials in all"})
        for factors in expanded:
            trials.append(
                validate(kind.Trial, factors, where, f"blocks.{index}.").model_dump(mode="json")
            )
    return LoadedProtocol(name, settings.model_dump(mode="json"), trials)
