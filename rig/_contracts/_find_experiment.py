"""Finds an experiment: a study's by its name, or a user's own by its file."""

import functools
import importlib
from collections.abc import Callable
from pathlib import Path

from analysis import InputError
from rig._contracts._experiment import Experiment
from rig._contracts._own_code import defined_in, is_own_file, only_subclass, run_file
from rig._contracts._study import experiment_modules
from rig._session import Session
from stimuli import Stimulus


def built_in() -> list[str]:
    return list(experiment_modules())


def find_experiment(name: str) -> type[Experiment]:
    """A built-in experiment by name, or the one that a Python file defines."""
    if is_own_file(name):
        module = run_file(Path(name), "experiment")
    elif name in built_in():
        module = importlib.import_module(experiment_modules()[name])
    else:
        raise InputError(
            f"There is no experiment '{name}'. Give a .py file, or one of: {', '.join(built_in())}."
        )
    experiment = only_subclass(module, Experiment, name)
    drawn = [kind for kind in defined_in(module, Stimulus) if hasattr(kind, "shader")]
    experiment.stimuli = tuple(dict.fromkeys([*experiment.stimuli, *drawn]))
    return experiment


def own_loader(name: str) -> Callable[[], object] | None:
    """What another process must call before it can unpickle the stimuli of a user's file."""
    return functools.partial(find_experiment, name) if is_own_file(name) else None


def experiment_of(session: Session) -> type[Experiment] | None:
    """None unless it is built in: a user's own file is never run because a session names it."""
    name = session.manifest["protocol"].get("experiment")
    return find_experiment(name) if name in built_in() else None
