"""`power`, with a command for each subject of `analyze`."""

from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any

import typer

from rig._cli._analyze import AnimalsOption, ByOption, DecimalOption, EncodingOption, SheetOption
from rig._cli._output import JsonFlag, SetOption
from rig._cli._study_commands import add_group, command_of, parameters_of, show_result

_SHORTCUTS = ("effect", "measure", "power", "trials", "cells")


def register(app: typer.Typer) -> None:
    summary = "Say how many animals, cells and trials an effect needs."
    add_group(app, "power", summary, _make, parts="analyze")


def _make(name: str) -> Any:
    from rig._analyze import Grouped, PowerSettings, columns_of, find_subject, plan_study
    from rig._batch import Work, default_jobs
    from rig._files.tables import TableFormat

    def command(
        pilot: Annotated[
            list[Path] | None,
            typer.Argument(
                metavar="[PILOT]...", help="Sessions or tables. Without any, the paper's values."
            ),
        ] = None,
        assignments: SetOption = None,
        paired: Annotated[
            bool, typer.Option("--paired", help="The same animals are in both conditions.")
        ] = False,
        by: ByOption = None,
        animals: AnimalsOption = None,
        analysis: Annotated[
            list[str] | None,
            typer.Option(
                "--pilot-set", metavar="KEY=VALUE", help="A --set of the pilot's analysis."
            ),
        ] = None,
        encoding: EncodingOption = None,
        sheet: SheetOption = None,
        decimal: DecimalOption = None,
        as_json: JsonFlag = False,
        **shortcuts: str | None,
    ) -> None:
        result = plan_study(
            name,
            pilot or (),
            parameters_of(assignments, shortcuts) | ({"paired": True} if paired else {}),
            Work(default_jobs()),
            Grouped(columns_of(by), animals),
            TableFormat(encoding, sheet, decimal),
            parameters_of(analysis, {}),
        )
        show_result(result, as_json)

    plugin = SimpleNamespace(
        settings=PowerSettings,
        shortcuts={f"--{key}": key for key in _SHORTCUTS},
        help=f"Plan two groups for `analyze {name} --by`. The replicate is the "
        f"{find_subject(name).replicate}.",
    )
    return command_of(name, plugin, command)
