"""What a user's own tracker is."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

from analysis import InputError
from analysis._settings import Settings
from rig._config import TrackerEntry, validate
from rig._contracts._own_code import only_subclass, run_file

_MAX_VALUES = 256
_TAKEN = ("time_s", "frame", "sample", "lag_s", "simulated")


class TrackerSettings(Settings):
    """A tracker declares its keys of the rig file in a subclass."""


class Tracker:
    """Subclass it, name its `values` and write `measure`. The rest is optional."""

    Settings: ClassVar[type[TrackerSettings]] = TrackerSettings
    device: ClassVar[Literal["camera", "daq"]] = "camera"
    values: ClassVar[Mapping[str, str]] = {}
    """What each number means, by its name. End a name with its unit."""
    slow: ClassVar[bool] = False
    """If true it runs in a process of its own, on the latest datum, and its lag is recorded."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    def setup(self, info: Any) -> None:
        """Runs once, before any data, with the device's description. Load a model here."""

    def measure(self, datum: Any) -> Mapping[str, float] | None:
        """From a frame or a block of samples to its `values`. One that is left out is NaN."""
        raise NotImplementedError(f"{type(self).__name__} needs a measure method")


def find_own_tracker(file: str) -> type[Tracker]:
    kind = only_subclass(run_file(Path(file), "tracker"), Tracker, file)
    if kind.device not in ("camera", "daq"):
        raise InputError(f'{file}: device must be "camera" or "daq", not {kind.device!r}.')
    if not (isinstance(kind.values, Mapping) and 0 < len(kind.values) <= _MAX_VALUES):
        raise InputError(
            f"{file} must name from 1 to {_MAX_VALUES} values, as in "
            'values = {"mean": "The mean grey level"}.'
        )
    for name in kind.values:
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)):
            raise InputError(f"{file}: name the value {name!r} with letters, digits and _ alone.")
        if name in _TAKEN:
            raise InputError(f"{file}: every tracker has {name}. Rename that value.")
    return kind


def own_tracker_of(name: str, entry: TrackerEntry) -> tuple[type[Tracker], TrackerSettings]:
    """The class and the settings of a rig file's entry. Raises InputError."""
    kind = find_own_tracker(entry.file or "")
    return kind, validate(kind.Settings, entry.model_extra or {}, "The rig", f"trackers.{name}.")
