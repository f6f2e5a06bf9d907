"""`model`, with a command for each file in `rig/_analyze/_models`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig._cli._lazy import Command, add_group, parameters_of, show_result
from rig._cli._output import JsonFlag, SetOption


def register(app: typer.Typer) -> None:
    add_group(app, "model", "Print a model's predictions.", "_models", _make)


def _make(name: str) -> tuple[Any, Command]:
    from rig._analyze._model import find_model, run_model

    def command(
        assignments: SetOption = None,
        out: Annotated[
            Path | None, typer.Option(help="Also write a report to this folder.")
        ] = None,
        as_json: JsonFlag = False,
        **shortcuts: str | None,
    ) -> None:
        show_result(run_model(name, parameters_of(assignments, shortcuts), out), as_json)

    return find_model(name), command
