"""The experiments. Each module here is one, found by its name; so is a user's own file."""

import hashlib
import importlib
import pkgutil
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from analysis import InputError
from rig._experiments._base import Experiment, ProtocolSettings, Rig, Steps, TrialSettings
from stimuli import Stimulus

__all__ = [
    "Experiment",
    "ProtocolSettings",
    "Rig",
    "Steps",
    "TrialSettings",
    "built_in",
    "describe_failure",
    "find_experiment",
]


def built_in() -> list[str]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return [name.replace("_", "-") for name in names if not name.startswith("_")]


def find_experiment(name: str) -> type[Experiment]:
    """A built-in experiment by name, or the one that a Python file defines."""
    if name.lower().endswith(".py"):
        module = _run_file(Path(name))
    elif name in built_in():
        module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    else:
        raise InputError(
            f"There is no experiment '{name}'. Give a .py file, or one of: {', '.join(built_in())}."
        )
    found = _defined_in(module, Experiment)
    leaves = [a for a in found if not any(b is not a and issubclass(b, a) for b in found)]
    if len(leaves) != 1:
        raise InputError(f"{name} must define one subclass of rig.Experiment, not {len(leaves)}.")
    experiment: type[Experiment] = leaves[0]
    drawn = [kind for kind in _defined_in(module, Stimulus) if hasattr(kind, "shader")]
    experiment.stimuli = tuple(dict.fromkeys([*experiment.stimuli, *drawn]))
    return experiment


def describe_failure(error: BaseException, file: str = "") -> str:
    """The exception and where it came from: the last line of `file` on its way, if any."""
    frames = traceback.extract_tb(error.__traceback__)
    frames_there = [frame for frame in frames if frame.filename == file] or list(frames)
    if not frames_there or isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error}"
    last = frames_there[-1]
    return f"{type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno})"


def _defined_in(module: ModuleType, base: type) -> list[Any]:
    classes = (value for value in vars(module).values() if isinstance(value, type))
    return [c for c in classes if issubclass(c, base) and c.__module__ == module.__name__]


def _run_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the experiment {path}: {error.strerror}.") from error
    # The same in every process, so that its stimuli can be unpickled. Its folder stays off
    # sys.path, where a file such as analysis.py would hide one of our packages.
    name = "_own_experiment_" + hashlib.sha256(bytes(path) + source).hexdigest()[:12]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(f"Cannot load {path}: {describe_failure(error, str(path))}") from error
    return sys.modules[name]
