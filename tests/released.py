"""Lists every name that a program may rely on. After a release, add its names to the record:

python -m tests.released >> tests/stored/released.txt
"""

import importlib
import inspect
import json
import sys
import tempfile
import typing
from pathlib import Path

import typer
from pydantic import BaseModel
from typer.testing import CliRunner

from rig._cli import build_app

RECORD = Path(__file__).with_name("stored") / "released.txt"
ROOT = Path(__file__).parents[1]
STORED = Path(__file__).with_name("stored") / "v1"


def python_names():
    """Each public name, member and parameter. A parameter's line has its place and default."""
    subjects = [
        f"analysis.{p.parent.name}" for p in sorted(ROOT.glob("analysis/[!_]*/__init__.py"))
    ]
    for package in ("rig", "stimuli", "analysis", *subjects):
        module = importlib.import_module(package)
        for name in module.__all__:
            yield from _described(f"python {package}.{name}", getattr(module, name))


def _described(path, thing):
    yield path
    if isinstance(thing, type) and issubclass(thing, BaseModel):
        yield from (f"{path}.{key}" for key in keys_of(thing))
        return
    if inspect.isfunction(thing) or (isinstance(thing, type) and not issubclass(thing, Exception)):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
            yield f"{path}({parameter.name}: {where})"
            if parameter.default is not parameter.empty:
                yield f"{path}({parameter.name} is optional)"
    if isinstance(thing, type):
        for name in (n for n in dir(thing) if n[0] != "_" and not hasattr(ValueError, n)):
            yield from (
                _described(f"{path}.{name}", member)
                if inspect.isfunction(member := getattr(thing, name))
                else [f"{path}.{name}"]
            )


def keys_of(model):
    """Dotted keys. Those of a driver are under its name."""
    for name, field in model.model_fields.items():
        yield name
        for inner in _models_in(field.annotation):
            driver = inner.model_fields.get("driver")
            label = f"{name}[{typing.get_args(driver.annotation)[0]}]" if driver else name
            yield from (f"{label}.{key}" for key in keys_of(inner))


def _models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in typing.get_args(annotation) for model in _models_in(inner)]


def command_names(command=None, path="command fishrig"):
    command = command or typer.main.get_command(build_app())
    yield path
    yield from (f"{path} {o}" for p in command.params for o in p.opts if o.startswith("--"))
    if hasattr(command, "list_commands"):
        context = typer.Context(command)
        for name in command.list_commands(context):
            yield from command_names(command.get_command(context, name), f"{path} {name}")


def config_names():
    from rig._analyze._model import find_model
    from rig._analyze._subject import find_subject
    from rig._contracts import find_experiment, load_rig, part_names
    from rig._contracts._find_experiment import built_in

    yield from (f"rig {key}" for key in keys_of(type(load_rig("sim").config)))
    yield from (f"shipped {file.parent.name}/{file.name}" for file in ROOT.glob("configs/*/*.toml"))
    for name in built_in():
        kind = find_experiment(name)
        yield from (f"protocol {name} {key}" for key in keys_of(kind.Settings))
        yield from (f"factor {name} {key}" for key in keys_of(kind.Trial))
        yield from (f"result {name} {key}" for key in kind.results)
    for command, find in (("analyze", find_subject), ("model", find_model)):
        for name in part_names(command):
            yield from (f"setting {command} {name} {key}" for key in keys_of(find(name).settings))


def json_names():
    """The keys that each command prints, on small inputs, and the columns of a CSV export."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        larva, cell, fast = Path(scratch, "larva"), Path(scratch, "cell"), "--speed=max"
        brief = ["--headless", fast, "--seed=1", "--set=rest_s=0"]
        steady = ["--set=accel_mm_s2=0", "--set=v0_mm_s=5,10,20", "--set=camera.larva.alpha_s=0.3"]
        commands = {
            "run omr": ["run", "omr", *brief, *steady, "--trials=9", "--out", larva],
            "run looming": ["run", "looming", *brief, "--trials=2", "--out", cell],
            "replay": ["replay", STORED / "omr", "--headless", "--out", Path(scratch, "again")],
            "info": ["info", STORED / "looming"],
            "export larva": ["export", larva, "--to=csv", "--out", Path(scratch, "larva csv")],
            "export cell": ["export", cell, "--to=csv", "--out", Path(scratch, "cell csv")],
            "analyze omr": ["analyze", "omr", larva, "--jobs=1"],
            "analyze looming": ["analyze", "looming", cell, "--jobs=1"],
            "analyze spikes": ["analyze", "spikes", cell, "--jobs=1"],
            "model omr": ["model", "omr", "--v0=10", "--accel=0"],
            "model vs": ["model", "vs"],
            "init": ["init", Path(scratch, "configs")],
            "doctor": ["doctor"],
        }
        for label, arguments in commands.items():
            done = CliRunner().invoke(build_app(), [*map(str, arguments), "--json"])
            assert done.exit_code in (0, 1), (label, done.exception)
            yield from (f"json {label} {key}" for key in _json_keys(json.loads(done.stdout)))
        for file in Path(scratch).glob("* csv/*.csv"):
            header = file.read_text(encoding="utf-8-sig").partition("\n")[0].split(",")
            yield from (f"column {file.parent.name} {file.name} {name}" for name in header)


def _json_keys(value):
    if isinstance(value, list):
        yield from (key for item in value for key in _json_keys(item))
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield name
            yield from (f"{name}.{key}" for key in _json_keys(inner))


def present_names():
    return {*python_names(), *command_names(), *config_names(), *json_names()}


if __name__ == "__main__":
    recorded = RECORD.read_text(encoding="utf-8").splitlines() if RECORD.exists() else []
    sys.stdout.writelines(f"{name}\n" for name in sorted(present_names() - {*recorded}))
