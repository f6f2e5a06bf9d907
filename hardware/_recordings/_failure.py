"""Turns whatever a library's parser trips over into a message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis import InputError
from hardware._file_kinds import kind_of, seems


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except ImportError as error:
        if path.suffix.lower() == ".smrx":
            raise InputError(
                f"{path.name} is a 64-bit Spike2 file, which only CED's library reads. Export it "
                "from Spike2 as a 32-bit .smr or as .mat. Or, on Windows, pip install sonpy."
            ) from error
        raise InputError(
            f"Reading {path.name} needs another package ({error}). Install it, or export the "
            "channel as WAV."
        ) from error
    except PermissionError as error:
        raise InputError(f"{path.name} is locked. Close the program that has it open.") from error
    except Exception as error:
        known = "" if kind_of(path) in ("binary", "folder") else f": {seems(path)}"
        raise InputError(
            f"{path.name} cannot be read as voltage{known}. If it was truncated, copy it again. If "
            "it is whole, its layout is one that fishrig does not know: export the channel as WAV. "
            f"(The reader said: {error})"
        ) from error
