"""Turns a protocol file into validated settings and a list of trials."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig._config import ConfigError, assign, locate, read_toml, validate
from rig._contracts._experiment import Experiment
from rig._contracts._find_experiment import find_experiment
from rig._contracts._own_code import is_own_file
from rig._session import RESERVED
from stimuli._trials import MAX_TRIALS, expand_block


@dataclass(frozen=True)
class LoadedProtocol:
    """Plain data, so that it reaches another process even if its experiment is a user's file."""

    name: str
    settings: dict[str, Any]  # Every key, with the defaults filled in.
    trials: list[dict[str, Any]]  # In the blocks' order.

    def experiment(self) -> Experiment:
        kind = find_experiment(self.settings["experiment"])
        return kind(kind.Settings.model_validate(self.settings))


def load_protocol(name: str | Path, overrides: Mapping[str, Any] | None = None) -> LoadedProtocol:
    path = locate("protocol", name)
    data = {"experiment": str(path)} if is_own_file(path.name) else read_toml(path)
    if isinstance(own := data.get("experiment"), str) and is_own_file(own):
        data["experiment"] = str((path.parent / own).resolve())
    return build_protocol(path.stem, data, str(path), overrides)


def build_protocol(
    name: str, given: Mapping[str, Any], where: str, overrides: Mapping[str, Any] | None = None
) -> LoadedProtocol:
    """Raises ConfigError. `repeats` or a factor among the overrides is set in every block."""
    data = copy.deepcopy(dict(given))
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
