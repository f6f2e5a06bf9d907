"""`analyze`, with a command for each study's file analyze_NAME.py."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from rig._cli._output import JsonFlag, SetOption, say
from rig._cli._study_commands import add_group, command_of, parameters_of, show_result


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
        jobs: Annotated[
            int | None,
            typer.Option(min=1, help="Processes to use. By default one a core, up to 8."),
        ] = None,
        cluster: Annotated[
            str | None,
            typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler."),
        ] = None,
        redo: Annotated[bool, typer.Option("--redo", help="Read finished inputs again.")] = False,
        encoding: Annotated[str | None, typer.Option(help="The tables' code page.")] = None,
        sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
        decimal: Annotated[
            str | None, typer.Option(metavar=".|,", help="The tables' decimal mark.")
        ] = None,
        as_json: JsonFlag = False,
        **shortcuts: str | None,
    ) -> None:
        with _progress() as progress:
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
            ).result
        listed = result["inputs"]
        if reused := sum(row["reused"] for row in listed):
            say(f"{reused} of {len(listed)} inputs were already finished and were not read again.")
        show_result(result, as_json)
        if failed := sum(row["status"] == "failed" for row in listed):
            say(f"Error: {failed} of {len(listed)} inputs failed. The report covers the others.")
            raise typer.Exit(2)

    return command_of(name, find_subject(name), command)


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; in a log, a line for each stage and each tenth of the inputs."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_terminal:
        columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn()
        with bars.Progress(
            *columns, bars.TaskProgressColumn(), console=console, transient=True
        ) as bar:
            task = bar.add_task("")
            yield lambda label, done, total: bar.update(
                task, description=label, completed=done, total=total or 1
            )
        return
    said: set[tuple[str, int]] = set()

    def log(label: str, done: int, total: int) -> None:
        counted = label == "Reading inputs"
        stage = (label, 10 * done // total if counted else 0)
        if stage not in said and not label.startswith("Looking"):
            said.add(stage)
            say(f"{label}: {done} of {total}" if counted else label)

    yield log
