"""Finds subjects and models by their file names, importing only the one asked for."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any

from analysis import InputError


def names_in(package: ModuleType) -> list[str]:
    return sorted(m.name for m in pkgutil.iter_modules(package.__path__) if m.name[0] != "_")


def load_from(package: ModuleType, name: str, kind: str) -> Any:
    if name not in (names := names_in(package)):
        raise InputError(f"There is no {kind} {name!r}. Choose from {', '.join(names)}.")
    return getattr(import_module(f"{package.__name__}.{name}"), kind.upper())
