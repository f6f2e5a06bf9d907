"""Loading a maker's library, which most computers do not have."""

import importlib
import warnings
from importlib import metadata
from typing import Any

from analysis._errors import InputError


def vendor_module(name: str, device: str, install: str) -> Any:
    """Imports `name`, or raises an InputError that gives the `pip install` argument."""
    try:
        with warnings.catch_warnings():
            # SWIG's bindings warn as they load, and crash if warnings are errors.
            warnings.filterwarnings("ignore", "builtin type .* has no __module__")
            return importlib.import_module(name)
    except (ImportError, OSError) as error:  # OSError: a DLL that it needs is missing.
        raise InputError(
            f"{device} needs the Python package {name.partition('.')[0]}, which did not load "
            f"({error}). Install it with: pip install {install}"
        ) from error


def library(package: str) -> str:
    """Such as "pypylon 4.2", for the session's record of what drove a device."""
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return package


def first_line(error: BaseException) -> str:
    """A vendor's message without its trailer of source files and status codes."""
    lines = str(error).strip().splitlines()
    return lines[0].partition(" : ")[0].rstrip(". ") if lines else type(error).__name__
