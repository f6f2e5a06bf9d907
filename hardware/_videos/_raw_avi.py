"""AVI files of plain grey pixels, under cameras' own tags that FFmpeg does not know."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._videos._stack import Stack, read_array
from hardware._videos._video import unreadable

_TAGS = (b"Y16 ", b"Y16\0", b"Y14 ", b"Y12 ", b"Y10 ")
# The video stream's scale, rate and length; then its width, height and tag.
_HEADERS = re.compile(rb"strh....vids.{16}(.{8}).{4}(.{4}).*?strf.{8}(.{8}).{4}(.{4})", re.DOTALL)


def _headers(path: Path) -> re.Match[bytes] | None:
    with path.open("rb") as file:
        return _HEADERS.search(file.read(4096))


def is_raw_avi(path: Path) -> bool:
    found = _headers(path)
    return found is not None and found[4] in _TAGS


class RawAvi(Stack):
    codec = "Y16"

    def _open(self) -> int:
        found = _headers(self.path)
        assert found is not None
        scale, rate, promised, width, height = struct.unpack("<3I2i", b"".join(found.groups()[:3]))
        self._stated_fps = rate / scale if scale else None
        self._shape = abs(height), width
        self._file = self._resources.enter_context(self.path.open("rb"))
        chunks = self._chunks()
        # An empty chunk stands for a frame that the camera lost.
        numbers = np.flatnonzero([size for _, size in chunks])
        self._starts = [chunks[number][0] for number in numbers]
        if any(0 < size < 2 * width * abs(height) for _, size in chunks):
            raise unreadable(self.path, f"its {found[4].decode().strip()} pixels are packed")
        if len(chunks) < promised:
            self._cut_short(len(chunks), promised)
        if len(numbers):
            self._use_numbers(numbers - numbers[0])
        return len(numbers)

    def _chunks(self) -> list[tuple[int, int]]:
        """The start and size of each frame. The index is absent from a file never finished."""
        chunks, place, length = [], 0, self.path.stat().st_size
        while place + 8 <= length:
            self._file.seek(place)
            name, size = struct.unpack("<4sI", self._file.read(8))
            if name in (b"RIFF", b"LIST"):
                place += 12
                continue
            if not any(name):  # Room that was set aside and never filled.
                break
            if name[2:] in (b"db", b"dc") and place + 8 + size <= length:
                chunks.append((place + 8, size))
            place += 8 + size + size % 2
        return chunks

    def _read(self, place: int) -> NDArray[Any]:
        return read_array(self._file, self._starts[place], self._shape, "<u2")
