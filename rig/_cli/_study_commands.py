"""Groups of commands that are made from the studies' files only when they are asked for."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from rig._cli._output import emit, say

Command = Callable[..., None]


def add_group(
    app: typer.Typer,
    name: str,
    summary: str,
    make: Callable[[str], Any],
    parts: str | None = None,
) -> None:
    """`make` gives the command for one of the studies' names, which are those of `parts`."""

    class Group(TyperGroup):
        def list_commands(self, ctx: Any) -> list[str]:
            from rig._contracts import part_names

            return part_names(parts or name)

        def get_command(self, ctx: Any, cmd_name: str) -> Any:
            return make(cmd_name)

    app.add_typer(typer.Typer(cls=Group, no_args_is_help=True), name=name, help=summary)


def parameters_of(assignments: list[str] | None, shortcuts: dict[str, Any]) -> Any:
    from rig._config import parse_assignments

    given = [f"{key}={value}" for key, value in shortcuts.items() if value is not None]
    return parse_assignments([*(assignments or []), *given])


def show_result(result: dict[str, Any], as_json: bool) -> None:
    for warning in result["warnings"]:
        say(f"Warning: {warning}")
    lines = ["SIMULATED"] if result.get("simulated") else []
    lines += result["findings"]
    lines += [f"Report: {result['report']}"] if result["report"] else []
    emit(result, as_json, "\n".join(lines))


def command_of(name: str, plugin: Any, function: Command) -> Any:
    """Adds the plugin's shortcuts as options, which reach the function's **shortcuts."""
    from rich.markup import escape

    from rig._analyze import describe

    rows = describe(plugin.settings.model_construct())
    meanings = {key: meaning for key, _, meaning in rows}
    *fixed, _ = inspect.signature(function).parameters.values()
    for flag, key in plugin.shortcuts.items():
        option = typer.Option(flag, metavar=key.upper(), help=meanings.get(key))
        fixed.append(
            inspect.Parameter(
                key,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[str | None, option],
            )
        )
    function.__signature__ = inspect.Signature(fixed)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in fixed}
    keys = "\n\n".join(f"{key} = {_typed(value)}  {meaning}" for key, value, meaning in rows)
    return bare_command(
        name, function, help=plugin.help, epilog=f"Keys of --set:\n\n{escape(keys)}"
    )


def bare_command(name: str, function: Command, **texts: Any) -> Any:
    single = typer.Typer(add_completion=False)
    single.command(name, **texts)(function)
    return typer.main.get_command(single)


def _typed(value: Any) -> str:
    return ",".join(map(_typed, value)) if isinstance(value, list) else str(value)
