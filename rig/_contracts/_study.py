"""What a study is, and how the parts in its folder are found by their file names.

experiments/NAME.py   one subclass of Experiment, for `fishrig run`
analyze_NAME.py       SUBJECT, for `fishrig analyze NAME`
model_NAME.py         MODEL, for `fishrig model NAME`
simulate_NAME.py      simulate, for `fishrig simulate NAME`
"""

import functools
import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from analysis import InputError

_PACKAGE = "rig._studies"
_FOLDER = Path(__file__).parents[1] / "_studies"

Record = Mapping[str, Any]
# Rows of places. A place has a share of its row's width, and panels that are tabs of each other.
Grid = tuple[tuple[tuple[int, tuple[str, ...]], ...], ...]


class Curve(NamedTuple):
    """A live fit, drawn over the trials' results."""

    name: str
    at: Callable[[Any], Any]  # Its values at an array of the factor's.
    caption: str
    band: Callable[[Any], Any] | None = None  # The low and high ends of its interval there.


@dataclass(frozen=True)
class Study:
    """What the window and replay ask of a line of research. Its functions import late."""

    first_protocol: str | None = None
    """The protocol that the window offers a new user."""
    axes: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """By experiment: the factor and the result that the Results panel starts with."""
    curve: Callable[[Sequence[Record], str, str], Curve | None] = lambda trials, x, y: None
    """The fit of result `y` against factor `x`, if this study has one."""
    series: Callable[[Record, Sequence[str]], str | None] = lambda trial, varied: None
    """The name of a trial's series in that plot, given the other factors that vary."""
    panels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By experiment: panels to show in front. One that the grid lacks joins the results."""
    grid: Callable[[set[str], Record], Grid | None] = lambda has, protocol: None
    """A whole layout, for the devices, trackers and streams in `has`, if this study has one."""
    family: Callable[[Record], str | None] = lambda protocol: None
    """A name that protocols share when their sessions' readouts can be pooled."""
    from_stytra: Callable[..., tuple[str, list[dict[str, Any]]]] | None = None
    """Finds an experiment's name and trials. It gets a log, bouts, `warn` and their settings."""


@functools.cache
def studies() -> tuple[Study, ...]:
    names = sorted(file.parent.name for file in _FOLDER.glob("*/__init__.py"))
    return tuple(importlib.import_module(f"{_PACKAGE}.{name}").STUDY for name in names)


def experiment_modules() -> dict[str, str]:
    return _modules("*/experiments/[!_]*.py", "")


def part_names(command: str) -> list[str]:
    """What may follow `analyze`, `model` or `simulate`."""
    return list(_modules(f"*/{command}_*.py", f"{command}_"))


def load_part(command: str, name: str, kind: str) -> ModuleType:
    """Imports only the one asked for. `kind` is its word in an error."""
    modules = _modules(f"*/{command}_*.py", f"{command}_")
    if name not in modules:
        raise InputError(f"There is no {kind} {name!r}. Choose from {', '.join(modules)}.")
    return importlib.import_module(modules[name])


@functools.cache
def _modules(pattern: str, prefix: str) -> dict[str, str]:
    files = [file.relative_to(_FOLDER).with_suffix("") for file in _FOLDER.glob(pattern)]
    names = {f.name.removeprefix(prefix).replace("_", "-"): ".".join(f.parts) for f in files}
    return {name: f"{_PACKAGE}.{names[name]}" for name in sorted(names)}
