"""`info` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from rig._cli._describe import describe
from rig._cli._output import JsonFlag, emit, say

SessionPath = Annotated[Path, typer.Argument(help="A session's folder.")]


def register(app: typer.Typer) -> None:
    app.command()(info)
    app.command()(export)


def info(session: SessionPath, as_json: JsonFlag = False) -> None:
    """Summarise a session, even an interrupted one."""
    from rig._engine import summarise
    from rig._session import open_session

    summary = summarise(open_session(session))
    for warning in summary["warnings"]:
        say(f"Warning: {warning}")
    emit(summary, as_json, describe(summary))


def export(
    session: SessionPath,
    to: Annotated[str, typer.Option(metavar="csv|nwb|stytra", help="The format.")],
    out: Annotated[Path, typer.Option(help="A folder; for NWB, a file.")],
    as_json: JsonFlag = False,
) -> None:
    """Write a session in another format."""
    from rig._export import export_session
    from rig._session import open_session

    opened = open_session(session)
    files = [str(file) for file in export_session(opened, to.lower(), out)]
    result = {"out": str(out), "simulated": opened.simulated, "files": files}
    emit(result, as_json, "\n".join(files))
