"""What every command shares: results go to stdout, and all else to stderr.

A command raises InputError for exit status 2, DeviceError for 1, or typer.Exit. It imports
what it needs inside itself, so that `--help` stays fast.
"""

import sys
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from rig._files import dumps

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object on stdout.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated."),
]


def emit(result: Mapping[str, Any], as_json: bool, text: str) -> None:
    """Prints the command's result: as JSON, or else `text`, exactly as it is."""
    print(dumps(result) if as_json else text, flush=True)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
