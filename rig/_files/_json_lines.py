"""Append-only files with one JSON object on each line."""

import io
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from analysis import InputError
from rig._files._json import dumps


class JsonLines:
    """Reads only what is new. A last line without its newline is still being written."""

    def __init__(self, path: Path) -> None:
        self.records: list[dict[str, Any]] = []
        self.damaged = 0
        self._path = path
        self._offset = 0

    def refresh(self, *, finished: bool = False) -> bool:
        """Whether there was anything new. In a `finished` file every line counts."""
        try:
            if self._path.stat().st_size == self._offset:
                return False
        except OSError as error:
            if isinstance(error, FileNotFoundError):  # Opening it reports any other.
                return False
        with _opened(self._path) as file:
            file.seek(self._offset)
            new = file.read()
        new = new if finished else new[: new.rfind(b"\n") + 1]
        self._offset += len(new)
        for line in filter(bytes.strip, new.split(b"\n")):
            if record := _parse(line):
                self.records.append(record)
            else:
                self.damaged += 1
        return bool(new)

    def each(self) -> Iterator[dict[str, Any]]:
        """Every record from the start, keeping none: for a log that may not fit in memory."""
        with _opened(self._path) as file:
            yield from filter(None, (_parse(line) for line in file if line.endswith(b"\n")))


def append_line(path: Path, record: Mapping[str, Any]) -> None:
    """Adds a line in one write, clear of any that a crash left unfinished."""
    try:
        with path.open("a+b", buffering=0) as file:
            torn = file.seek(0, 2) > 0 and file.seek(-1, 2) >= 0 and file.read(1) != b"\n"
            file.write(b"\n" * torn + dumps(record).encode() + b"\n")
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}.") from error


def timestamp() -> str:
    """The local time with its offset from UTC, in ISO 8601."""
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    """A file that is not there yet is empty."""
    try:
        try:
            file: BinaryIO = path.open("rb")
        except FileNotFoundError:
            file = io.BytesIO()
        with file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or not isinstance(record.get("type"), str):
        return None
    time_s, trial = record.get("time_s"), record.get("trial")
    timed = isinstance(time_s, int | float) and math.isfinite(time_s)
    return record if timed and (trial is None or isinstance(trial, int)) else None
