"""Writes a session as its data come."""

import struct
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from rig._files import dumps
from rig._session._disk import DiskError, DiskWriter, check_free_space
from rig._session._format import FORMAT, FORMAT_VERSION, MANIFEST, Column, dtype_of, layout


def check_new_folder(folder: Path) -> None:
    """Refuses a folder in which a new session would overwrite or mix with anything."""
    try:
        if (folder / MANIFEST).exists():
            raise InputError(f"{folder} already holds a session. Choose a new folder.")
        if folder.is_file():
            raise InputError(f"{folder} is a file. Choose a new folder for the session.")
        if folder.is_dir() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty. Choose a new folder for the session.")
    except OSError as error:
        raise InputError(f"Cannot use {folder}: {error.strerror}. Choose another.") from error


class Stream:
    """An append-only table of fixed-size rows."""

    def __init__(self, stored_layout: dict[str, Any]) -> None:
        self.layout = stored_layout
        self.dtype = dtype_of(stored_layout)
        self.pending = bytearray()
        fields = [self.dtype[name] for name in self.dtype.names or ()]
        codes = ["q" if field.base == np.int64 else field.base.char for field in fields]
        counts = [field.itemsize // field.base.itemsize for field in fields]
        self._pack = struct.Struct("<" + "".join(map("{}{}".format, counts, codes))).pack

    def append(self, *values: float) -> None:
        """Adds one row. The values of an array column are given one by one."""
        self.pending += self._pack(*values)

    def extend(self, rows: NDArray[Any]) -> None:
        """Adds rows of this stream's dtype or, if it has one column, that column's values."""
        wanted = self.dtype if rows.dtype.names else self.dtype[0].base
        self.pending += rows.astype(wanted, copy=False).tobytes()


class Recorder:
    """Nothing touches the disk until `begin`, so a run that cannot start leaves no folder."""

    def __init__(self, folder: Path, *, may_wait: bool) -> None:
        self.folder = folder
        self.streams: dict[str, Stream] = {}
        self.listener: Callable[[Sequence[tuple[str, Mapping[str, Any]]]], None] | None = None
        """Gets the new lines at each flush, while the new rows are still `pending`."""
        self._may_wait = may_wait
        self._lines: list[tuple[str, Mapping[str, Any]]] = []
        self._disk: DiskWriter | None = None

    @property
    def begun(self) -> bool:
        return self._disk is not None

    def stream(self, name: str, columns: Sequence[Column]) -> Stream:
        """Declares NAME.bin, before `begin`. Give it a rising `time_s` column where it can."""
        if name in self.streams:
            raise InputError(f"Two trackers would both write {name}.bin. Rename yours.")
        self.streams[name] = Stream(layout(columns))
        return self.streams[name]

    def log(self, name: str, record: Mapping[str, Any]) -> None:
        """Adds a line to NAME.jsonl."""
        self._lines.append((f"{name}.jsonl", record))

    def begin(self, manifest: Mapping[str, Any], attachments: Mapping[str, bytes]) -> None:
        check_new_folder(self.folder)
        whole = {"format": FORMAT, "format_version": FORMAT_VERSION, **manifest}
        files = dict(attachments)
        for name, stream in self.streams.items():
            files |= {f"{name}.json": dumps(stream.layout, 1).encode(), f"{name}.bin": b""}
        files["session.tmp"] = dumps(whole, 1).encode()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            check_free_space(self.folder)
            for name, content in files.items():
                with (self.folder / name).open("xb") as file:
                    file.write(content)
            # Last, and in one step: a folder with a manifest always opens.
            (self.folder / "session.tmp").rename(self.folder / MANIFEST)
        except DiskError as error:
            raise InputError(str(error)) from error
        except OSError as error:
            raise InputError(
                f"Cannot make a session in {self.folder}: {error.strerror}. Choose another folder."
            ) from error
        self._disk = DiskWriter(self.folder, may_wait=self._may_wait)

    def flush(self, *, wait: bool = False) -> None:
        """Hands what is pending to the disk's thread. Raises DiskError."""
        if self._disk:
            self._submit(self._disk)
            (self._disk.drain if wait else self._disk.check)()

    def close(self) -> None:
        if self._disk:
            self._submit(self._disk)
            self._disk.close()

    def _submit(self, disk: DiskWriter) -> None:
        if self.listener:
            self.listener(self._lines)
        # Streams go first, so that a reader who sees an event has the data behind it.
        pieces = [(f"{n}.bin", bytes(s.pending)) for n, s in self.streams.items() if s.pending]
        pieces += [(name, dumps(record).encode() + b"\n") for name, record in self._lines]
        for stream in self.streams.values():
            stream.pending.clear()
        self._lines.clear()
        if pieces:
            disk.submit(pieces)
