"""What every command shares: results go to stdout, and all else to stderr.

A command raises InputError for exit status 2, DeviceError for 1, or typer.Exit. It imports
what it needs inside itself, so that `--help` stays fast.
"""

import contextlib
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TextIO

import typer

from rig._files import dumps

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object on stdout.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated."),
]
_results: list[TextIO] = []  # The true stdout, while it is reserved.


@contextlib.contextmanager
def reserved_stdout() -> Iterator[None]:
    """Sends all but results to stderr, such as what a user's tracker or its libraries print, here
    or in a child process."""
    stdout = sys.__stdout__
    if stdout is None or sys.stderr is None or sys.stdout is not stdout:
        yield
        return
    stdout.flush()
    with os.fdopen(os.dup(1), "w", encoding=stdout.encoding, errors=stdout.errors) as results:
        os.dup2(2, 1)
        _results.append(results)
        try:
            yield
        finally:
            stdout.flush()
            os.dup2(_results.pop().fileno(), 1)


def emit(result: Mapping[str, Any], as_json: bool, text: str) -> None:
    """Prints the command's result: as JSON, or else `text`, exactly as it is."""
    print(dumps(result) if as_json else text, file=_results[-1] if _results else None, flush=True)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
