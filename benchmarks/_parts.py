"""Runs the parts of a benchmark that are named on the command line, or all of them."""

import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any

Checks = Iterator[tuple[bool, str]]


def chosen_names(names: Collection[str]) -> list[str]:
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from: {', '.join(names)}.")
    return sys.argv[1:] or list(names)


def chosen(*parts: Callable[..., Any]) -> list[Callable[..., Any]]:
    named = {part.__name__: part for part in parts}
    return [named[name] for name in chosen_names(named)]


def run_parts(*parts: Callable[[], Checks]) -> None:
    missed = 0
    for part in chosen(*parts):
        print(f"{part.__name__}: {part.__doc__}")
        for passed, line in part():
            print(f"  {'met   ' if passed else 'MISSED'} {line}", flush=True)
            missed += not passed
    sys.exit(bool(missed))
