"""Lets a package offer its names without importing the files behind them until they are used."""

import functools
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def door(package: str) -> Callable[[str], Any]:
    """A module `__getattr__` for the names that the package imports under `if TYPE_CHECKING`.

    So one list serves the reader, mypy, import-linter and the running program.
    """

    @functools.cache
    def homes() -> dict[str, str]:
        import ast

        tree = ast.parse(Path(sys.modules[package].__file__ or "").read_bytes())
        lines = [line for block in tree.body if isinstance(block, ast.If) for line in block.body]
        imports = [line for line in lines if isinstance(line, ast.ImportFrom)]
        return {alias.name: line.module or "" for line in imports for alias in line.names}

    def get(name: str) -> Any:
        if name.startswith("_") or name not in homes():
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(importlib.import_module(homes()[name]), name)

    return get
