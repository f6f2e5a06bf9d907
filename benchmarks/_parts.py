"""Runs the parts of a benchmark that are named on the command line, or all of them."""

import sys
from collections.abc import Callable, Iterator

Checks = Iterator[tuple[bool, str]]


def run_parts(*parts: Callable[[], Checks]) -> None:
    named = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - named.keys():
        sys.exit(f"There is no part {min(unknown)!r}. Choose from: {', '.join(named)}.")
    missed = 0
    for name in sys.argv[1:] or named:
        print(f"{name}: {named[name].__doc__}")
        for passed, line in named[name]():
            print(f"  {'met   ' if passed else 'MISSED'} {line}", flush=True)
            missed += not passed
    sys.exit(bool(missed))
