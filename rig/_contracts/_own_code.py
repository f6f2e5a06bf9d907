"""Runs a user's own Python file, and says where it went wrong."""

import hashlib
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from analysis import InputError

T = TypeVar("T")


class ExperimentError(RuntimeError):
    """An experiment's or a tracker's own code failed."""


def describe_failure(error: BaseException, file: str = "") -> str:
    """The exception and where it came from: the last line of `file` on its way, if any."""
    frames = traceback.extract_tb(error.__traceback__)
    frames_there = [frame for frame in frames if frame.filename == file] or list(frames)
    if not frames_there or isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error}"
    last = frames_there[-1]
    return f"{type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno})"


def defined_in(module: ModuleType, base: type) -> list[Any]:
    classes = (value for value in vars(module).values() if isinstance(value, type))
    return [c for c in classes if issubclass(c, base) and c.__module__ == module.__name__]


def only_subclass(module: ModuleType, base: type[T], name: str) -> type[T]:
    found = defined_in(module, base)
    leaves = [a for a in found if not any(b is not a and issubclass(b, a) for b in found)]
    if len(leaves) != 1:
        raise InputError(
            f"{name} must define one subclass of rig.{base.__name__}, not {len(leaves)}."
        )
    leaf: type[T] = leaves[0]
    return leaf


def is_own_file(name: str) -> bool:
    """Whether an experiment's or a tracker's name is a user's file, and not a built-in one."""
    return name.lower().endswith(".py")


def run_file(path: Path, what: str) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {error.strerror}.") from error
    # The same in every process, so that its stimuli can be unpickled. Its folder stays off
    # sys.path, where a file such as analysis.py would hide one of our packages.
    name = f"_own_{what}_" + hashlib.sha256(bytes(path) + source).hexdigest()[:12]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError(f"Cannot load {path}: {describe_failure(error, str(path))}") from error
    return sys.modules[name]
