"""`run` and `resume`, and the options that `replay` shares."""

import math
from pathlib import Path
from typing import Annotated

import typer

from analysis import InputError
from rig._cli._launch import has_display, launch
from rig._cli._output import JsonFlag, SetOption, say

Headless = Annotated[bool, typer.Option("--headless", help="Do without the operator's window.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The new session's folder.")]
Speed = Annotated[
    str | None,
    typer.Option(metavar="X|max", help="Times the real rate, for a simulation or a replay."),
]


def register(app: typer.Typer) -> None:
    for command in (run, resume):
        app.command()(command)


def run(
    protocol: Annotated[str, typer.Argument(help="A protocol's name, or a .toml or .py file.")],
    rig: Annotated[str, typer.Option(help="A rig's name, or its file.")] = "sim",
    headless: Headless = False,
    speed: Speed = None,
    seed: Annotated[int | None, typer.Option(help="Fixes the order and the simulation.")] = None,
    trials: Annotated[
        int | None, typer.Option(help="Run this many, going round the list again if need be.")
    ] = None,
    assignments: SetOption = None,
    animal: Annotated[str | None, typer.Option(metavar="ID", help="The animal's name.")] = None,
    out: Out = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a protocol, on the simulated rig unless another is given."""
    from rig._config import parse_assignments
    from rig._contracts import load_protocol, load_rig, split_overrides
    from rig._engine import plan_run

    for_rig, for_protocol = split_overrides(parse_assignments(assignments or ()))
    plan = plan_run(
        load_protocol(protocol, for_protocol),
        load_rig(rig, for_rig),
        speed=speed_of(speed or "1"),
        seed=seed,
        trials=trials,
        out=out,
        animal={"id": animal} if animal else None,
    )
    launch(plan, headless=is_headless(headless), as_json=as_json)


def resume(
    session: Annotated[Path, typer.Argument(help="A run that was stopped or that crashed.")],
    rig: Annotated[str | None, typer.Option(help="Another rig than the session's own.")] = None,
    headless: Headless = False,
    speed: Speed = None,
    out: Out = None,
    as_json: JsonFlag = False,
) -> None:
    """Carry on a run from its next trial, in a new session."""
    from rig._contracts import load_rig
    from rig._engine import is_queue, plan_resume
    from rig._session import open_session

    if is_queue(session):
        raise InputError(f'{session} is a queue. To resume it: fishrig queue "{session}"')
    other = load_rig(rig) if rig else None
    plan = plan_resume(open_session(session), other, speed=speed_of(speed or "1"), out=out)
    launch(plan, headless=is_headless(headless), as_json=as_json)


def is_headless(asked: bool) -> bool:
    if not (asked or has_display()):
        say("There is no display, so this runs headless.")
    return asked or not has_display()


def speed_of(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise InputError(f"--speed must be max, or a number from 0.01 up, not '{text}'.")
    return speed
