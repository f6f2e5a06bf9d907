"""`info`, `correct` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis import InputError
from rig._cli._describe import describe
from rig._cli._output import JsonFlag, emit, say

SessionPath = Annotated[Path, typer.Argument(help="A session's folder.")]


def register(app: typer.Typer) -> None:
    app.command()(info)
    app.command()(correct)
    app.command()(export)


def info(session: SessionPath, as_json: JsonFlag = False) -> None:
    """Summarise a session, even an interrupted one."""
    from rig._engine import summarise
    from rig._session import open_session

    summary = summarise(open_session(session))
    for warning in summary["warnings"]:
        say(f"Warning: {warning}")
    emit(summary, as_json, describe(summary))


def correct(
    sessions: Annotated[list[Path], typer.Argument(help="Sessions' folders.")],
    assignments: Annotated[
        list[str],
        typer.Option("--set", metavar="FIELD=VALUE", help="As in genotype=wt. May be repeated."),
    ],
    reason: Annotated[str, typer.Option(help="Logged with each change.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """Correct what the notebook says of the animal. Each change is logged."""
    from rig._session import describe_correction, open_session

    if wrong := [text for text in assignments if "=" not in text]:
        raise InputError(f"--set takes FIELD=VALUE, as in genotype=wt, not '{wrong[0]}'.")
    fields = dict(text.split("=", 1) for text in assignments)
    made = [
        {"session": str(session.path), **record}
        for session in [open_session(path) for path in sessions]
        for record in session.correct_animal(fields, reason)
    ]
    lines = [f"{record['session']}: {describe_correction(record)}" for record in made]
    emit({"corrections": made}, as_json, "\n".join(lines) or "Nothing had to change.")


def export(
    session: SessionPath,
    to: Annotated[str, typer.Option(metavar="csv|nwb|stytra|video", help="The format.")],
    out: Annotated[Path, typer.Option(help="A folder; for NWB or video, a file.")],
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Video: times the real rate, such as 0.1.")
    ] = None,
    start: Annotated[float | None, typer.Option(metavar="S", help="Video: from this time.")] = None,
    end: Annotated[float | None, typer.Option(metavar="S", help="Video: up to this time.")] = None,
    camera: Annotated[
        str | None, typer.Option(metavar="NAME", help="Video: which of several cameras.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a session in another format."""
    from rig._export import export_session
    from rig._session import open_session

    given = {"speed": speed, "start_s": start, "end_s": end, "camera": camera}
    options = {name: value for name, value in given.items() if value is not None}
    if options and to.lower() != "video":
        raise InputError("--speed, --start, --end and --camera apply only to --to video.")
    opened = open_session(session)
    files = [str(file) for file in export_session(opened, to.lower(), out, bool, **options)]
    result = {"out": str(out), "simulated": opened.simulated, "files": files}
    emit(result, as_json, "\n".join(files))
