"""`simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from rig._cli._output import JsonFlag, SetOption, emit, say


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True)
    group.command()(tectum)
    app.add_typer(
        group, name="simulate", help="Make the data that another instrument would record."
    )


def tectum(
    session: Annotated[Path, typer.Argument(help="A session of the tectum protocol.")],
    out: Annotated[
        Path | None,
        typer.Option(help="A new folder for the fish. Without it, one fish goes in the session."),
    ] = None,
    fish: Annotated[int, typer.Option(min=1, max=99, help="How many fish to put in --out.")] = 1,
    seed: Annotated[
        int | None, typer.Option(min=0, help="By default, the session's own seed.")
    ] = None,
    assignments: SetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the suite2p folders of a simulated tectum that saw a session's stimuli."""
    from rig._config._files import parse_assignments
    from rig._imaging import simulate_imaging

    parameters = parse_assignments(assignments or [])
    result = simulate_imaging(session, out, fish, seed, parameters, say)
    text = f'SIMULATED\nWrote {fish} fish. Next: fishrig analyze tectum "{result["folder"]}"'
    emit(result, as_json, text)
