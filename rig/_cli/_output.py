"""What every command shares: results go to stdout, and all else to stderr.

A command raises InputError for exit status 2, DeviceError for 1, or typer.Exit. It imports
what it needs inside itself, so that `--help` stays fast.
"""

import contextlib
import errno
import os
import stat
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
    stream = _results[-1] if _results else sys.stdout
    with unless_hung_up(stream):
        print(dumps(result) if as_json else text, file=stream, flush=True)


def say(message: str) -> None:
    with unless_hung_up(sys.stderr):
        print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def unless_hung_up(stream: TextIO) -> Iterator[None]:
    """A terminal that has been closed takes nothing more, and that is no reason to fail."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.EIO or not stat.S_ISCHR(os.fstat(stream.fileno()).st_mode):
            raise
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)
