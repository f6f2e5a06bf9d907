"""The `fishrig` command. Each module here with a `register(app)` adds its own commands."""

import contextlib
import importlib
import io
import logging
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from analysis import InputError
from rig._cli._output import JsonFlag, emit, reserved_stdout, say


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_top)
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "register"):
            module.register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A Windows console may lack a path's letters.
            stream.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="Warning: %(message)s", level=logging.WARNING)
    try:
        parsed = "--json" in arguments and "--help" not in arguments
        with reserved_stdout() if parsed else contextlib.nullcontext():
            build_app()(list(arguments), prog_name="fishrig")
    except InputError as error:
        _fail(error, 2, arguments)
    except RuntimeError as error:
        from hardware._devices import DeviceError

        if not isinstance(error, DeviceError):
            raise
        _fail(error, 1, arguments)


def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Closed-loop neuroscience experiments. With no command, opens the app."""
    if version:
        from importlib import metadata

        emit({"version": metadata.version("fishrig")}, as_json, metadata.version("fishrig"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        from rig._cli._launch import open_app

        open_app(as_json)
    elif as_json:
        raise InputError(f"Put --json after the command: fishrig {context.invoked_subcommand} ...")


def _fail(error: Exception, exit_code: int, arguments: Sequence[str]) -> NoReturn:
    say(f"Error: {error}")
    if "--json" in arguments:
        emit({"error": str(error)}, True, "")
    sys.exit(exit_code)
