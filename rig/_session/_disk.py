"""Appends to files from threads of its own, so that the loop never waits for the disk."""

import contextlib
import os
import queue
import shutil
import threading
import time
from io import FileIO
from pathlib import Path

MAX_BACKLOG_BYTES = 256 * 2**20
MIN_FREE_BYTES = 100 * 2**20  # Stop while there is still room to end the session properly.
_UPKEEP_S = 2.0


class DiskError(RuntimeError):
    """The session cannot be written. The message names the cause and the remedy."""


def check_free_space(folder: Path) -> None:
    free = shutil.disk_usage(folder).free
    if free < MIN_FREE_BYTES:
        raise DiskError(
            f"The disk that holds {folder} is full: {free / 2**20:.0f} MB are left. "
            "Free some space, or record to another disk."
        )


class DiskWriter:
    """Files are unbuffered: what has been written survives the death of the process."""

    def __init__(self, folder: Path, *, may_wait: bool) -> None:
        self._folder = folder
        self._may_wait = may_wait
        self._files: dict[str, FileIO] = {}
        self._torn: set[str] = set()
        self._queue: queue.SimpleQueue[list[tuple[str, bytes]] | None] = queue.SimpleQueue()
        self._submitted = self._written = 0
        self._closing = threading.Event()
        self._error: DiskError | None = None
        self._writer = threading.Thread(target=self._write_all, name="disk", daemon=True)
        self._upkeep = threading.Thread(target=self._keep_up, name="upkeep", daemon=True)
        self._writer.start()
        self._upkeep.start()

    def submit(self, pieces: list[tuple[str, bytes]]) -> None:
        """Queues bytes to append, by file name."""
        self._submitted += sum(len(piece) for _, piece in pieces)
        self._queue.put(pieces)

    def check(self) -> None:
        """Raises DiskError if the disk has failed, filled up or fallen too far behind."""
        while self._submitted - self._written > MAX_BACKLOG_BYTES and not self._error:
            if not self._may_wait:
                raise DiskError(
                    f"The disk that holds {self._folder} is too slow: "
                    f"{MAX_BACKLOG_BYTES / 2**20:.0f} MB are waiting to be written. "
                    "Record to a local disk, or record less."
                )
            time.sleep(0.01)
        if self._error:
            raise self._error

    def drain(self) -> None:
        """Waits until all that was submitted is written, then checks."""
        while self._written < self._submitted:
            time.sleep(0.002)
        self.check()

    def close(self) -> None:
        self._queue.put(None)
        self._closing.set()
        self._writer.join()
        self._upkeep.join()
        self._sync()
        for file in self._files.values():
            with contextlib.suppress(OSError):
                file.close()

    def _write_all(self) -> None:
        while (pieces := self._queue.get()) is not None:
            for name, piece in pieces:
                try:
                    self._append(name, piece)
                except OSError as error:
                    self._torn.add(name)
                    self._fail(error)
                self._written += len(piece)

    def _append(self, name: str, piece: bytes) -> None:
        if name in self._torn:
            if not name.endswith(".jsonl"):
                return  # After half a record, every later one would be misread.
            piece = b"\n" + piece
        if name not in self._files:
            self._files[name] = FileIO(self._folder / name, "a")
        left = memoryview(piece)
        while left:
            left = left[self._files[name].write(left) :]

    def _keep_up(self) -> None:
        # Apart from the writer, because a sync can take seconds.
        while not self._closing.wait(_UPKEEP_S):
            self._sync()
            try:
                check_free_space(self._folder)
            except DiskError as error:
                self._error = self._error or error
            except OSError as error:
                self._fail(error)

    def _sync(self) -> None:
        for file in list(self._files.values()):
            with contextlib.suppress(OSError):  # Some network disks cannot.
                os.fsync(file.fileno())

    def _fail(self, error: OSError) -> None:
        self._error = self._error or DiskError(
            f"Cannot write to {self._folder}: {error.strerror or error}. "
            "Free some space, or record to another disk."
        )
