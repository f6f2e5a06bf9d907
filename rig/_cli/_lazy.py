"""Groups of commands that are made from their files only when they are asked for."""

import inspect
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from rig._cli._output import emit, say

Command = Callable[..., None]
_PACKAGES = Path(__file__).parents[1] / "_analyze"


def add_group(
    app: typer.Typer,
    name: str,
    summary: str,
    package: str,
    make: Callable[[str], tuple[Any, Command]],
) -> None:
    """`make` gives the subject or model of a name, and the function of its command."""

    class Group(TyperGroup):
        def list_commands(self, ctx: Any) -> list[str]:
            modules = pkgutil.iter_modules([str(_PACKAGES / package)])
            return sorted(module.name for module in modules if module.name[0] != "_")

        def get_command(self, ctx: Any, cmd_name: str) -> Any:
            return _command(cmd_name, *make(cmd_name))

    app.add_typer(typer.Typer(cls=Group, no_args_is_help=True), name=name, help=summary)


def parameters_of(assignments: list[str] | None, shortcuts: dict[str, Any]) -> Any:
    from rig._config._files import parse_assignments

    given = [f"{key}={value}" for key, value in shortcuts.items() if value is not None]
    return parse_assignments([*(assignments or []), *given])


def show_result(result: dict[str, Any], as_json: bool) -> None:
    for warning in result["warnings"]:
        say(f"Warning: {warning}")
    lines = ["SIMULATED"] if result.get("simulated") else []
    lines += result["findings"]
    lines += [f"Report: {result['report']}"] if result["report"] else []
    emit(result, as_json, "\n".join(lines))


def _command(name: str, plugin: Any, function: Command) -> Any:
    """Adds the plugin's shortcuts as options, which reach the function's **shortcuts."""
    from rich.markup import escape

    from rig._analyze._parameters import describe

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
    single = typer.Typer(add_completion=False)
    single.command(name, help=plugin.help, epilog=f"Keys of --set:\n\n{escape(keys)}")(function)
    return typer.main.get_command(single)


def _typed(value: Any) -> str:
    return ",".join(map(_typed, value)) if isinstance(value, list) else str(value)
