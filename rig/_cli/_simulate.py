"""`simulate`, with a command for each study's file simulate_NAME.py."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig._cli._output import JsonFlag, SetOption, emit, say
from rig._cli._study_commands import add_group, bare_command


def register(app: typer.Typer) -> None:
    add_group(app, "simulate", "Make the data that another instrument would record.", _make)


def _make(name: str) -> Any:
    from rig._config import parse_assignments
    from rig._contracts import load_part

    part = load_part("simulate", name, "simulation")

    def command(
        session: Annotated[Path, typer.Argument(help="The session whose stimuli the animal saw.")],
        out: Annotated[
            Path | None,
            typer.Option(
                help="A new folder for the fish. Without it, one fish goes in the session."
            ),
        ] = None,
        fish: Annotated[
            int, typer.Option(min=1, max=99, help="How many fish to put in --out.")
        ] = 1,
        seed: Annotated[
            int | None, typer.Option(min=0, help="By default, the session's own seed.")
        ] = None,
        assignments: SetOption = None,
        as_json: JsonFlag = False,
    ) -> None:
        result = part.simulate(session, out, fish, seed, parse_assignments(assignments or []), say)
        text = f'SIMULATED\nWrote {fish} fish. Next: fishrig analyze {name} "{result["folder"]}"'
        emit(result, as_json, text)

    return bare_command(name, command, help=part.HELP)
