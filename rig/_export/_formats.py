"""The formats that a session can be written in, each by a module of its own."""

import importlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._session import Session

# Each is a module here with `export(session, out, progress) -> list[Path]`.
FORMATS = ("csv", "nwb", "stytra", "video")
Progress = Callable[[float], object]


def export_session(
    session: Session, to: str, out: Path, progress: Progress = bool, **options: Any
) -> list[Path]:
    """Returns the files written; nothing is overwritten.

    `progress` is called with the fraction done. If it raises, no half-written file is left.
    `options` are those of the format's own `export`.
    """
    if to not in FORMATS:
        raise InputError(f"There is no format '{to}'. Choose from: {', '.join(FORMATS)}.")
    exporter = importlib.import_module(f"{__package__}._{to}")
    try:
        return list(exporter.export(session, out, progress, **options))
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror or error}.") from error


def refuse_existing(files: Iterable[Path], choose: str) -> None:
    """`choose` is what the user must give anew: a "name" or a "folder"."""
    if taken := next((file for file in files if file.exists()), None):
        raise InputError(f"{taken} already exists. Choose another {choose}.")
