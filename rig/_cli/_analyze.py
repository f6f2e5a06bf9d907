"""`analyze`, with a command for each study's file analyze_NAME.py."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rig._cli._output import JsonFlag, SetOption, say
from rig._cli._progress import progress_shown
from rig._cli._study_commands import add_group, command_of, parameters_of, show_result

ByOption = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN",
        help="Group by a column, notebook field, setting or trial factor, or by input or folder.",
    ),
]
AnimalsOption = Annotated[
    Path | None,
    typer.Option(metavar="TABLE", help="A sheet with a row for each animal, and its labels."),
]
EncodingOption = Annotated[str | None, typer.Option(help="The tables' code page.")]
SheetOption = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
DecimalOption = Annotated[str | None, typer.Option(metavar=".|,", help="The tables' decimal mark.")]


def register(app: typer.Typer) -> None:
    add_group(app, "analyze", "Analyse sessions or tables, and write a report.", _make)


def _make(name: str) -> Any:
    from rig._analyze import analyze, find_subject
    from rig._batch import default_jobs

    def command(
        inputs: Annotated[
            list[Path],
            typer.Argument(metavar="INPUT...", help="Sessions, tables, or folders of them."),
        ],
        out: Annotated[
            Path | None,
            typer.Option(help="The report's folder. By default a new one in fishrig/reports."),
        ] = None,
        assignments: SetOption = None,
        by: ByOption = None,
        animals: AnimalsOption = None,
        control: Annotated[
            str | None, typer.Option(metavar="GROUP", help="Compare the others with this alone.")
        ] = None,
        paired: Annotated[
            bool | None,
            typer.Option("--paired/--unpaired", help="Whether a name in two groups is one animal."),
        ] = None,
        jobs: Annotated[
            int | None,
            typer.Option(min=1, help="Processes to use. By default one a core, up to 8."),
        ] = None,
        cluster: Annotated[
            str | None,
            typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler."),
        ] = None,
        redo: Annotated[bool, typer.Option("--redo", help="Read finished inputs again.")] = False,
        encoding: EncodingOption = None,
        sheet: SheetOption = None,
        decimal: DecimalOption = None,
        as_json: JsonFlag = False,
        **shortcuts: str | None,
    ) -> None:
        with progress_shown("Reading inputs") as progress:
            result = analyze(
                name,
                inputs,
                out,
                parameters=parameters_of(assignments, shortcuts),
                jobs=jobs or default_jobs(),
                cluster=cluster,
                redo=redo,
                encoding=encoding,
                sheet=sheet,
                decimal=decimal,
                progress=progress,
                by=by,
                animals=animals,
                control=control,
                paired=paired,
            ).result
        listed = result["inputs"]
        if reused := sum(row["reused"] for row in listed):
            say(f"{reused} of {len(listed)} inputs were already finished and were not read again.")
        show_result(result, as_json)
        if failed := sum(row["status"] == "failed" for row in listed):
            say(f"Error: {failed} of {len(listed)} inputs failed. The report covers the others.")
            raise typer.Exit(2)

    return command_of(name, find_subject(name), command)
