"""`model`, with a command for each study's file model_NAME.py."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig._cli._output import JsonFlag, SetOption
from rig._cli._study_commands import add_group, command_of, parameters_of, show_result


def register(app: typer.Typer) -> None:
    add_group(app, "model", "Print a model's predictions.", _make)


def _make(name: str) -> Any:
    from rig._analyze import find_model, run_model

    def command(
        assignments: SetOption = None,
        out: Annotated[
            Path | None, typer.Option(help="Also write a report to this folder.")
        ] = None,
        as_json: JsonFlag = False,
        **shortcuts: str | None,
    ) -> None:
        show_result(run_model(name, parameters_of(assignments, shortcuts), out), as_json)

    return command_of(name, find_model(name), command)
