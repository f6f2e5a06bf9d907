"""Norpix StreamPix sequences (.seq): plain pixels, or a JPEG or PNG for each frame."""

import io
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._videos._images import picture_pixels
from hardware._videos._stack import Stack, read_array
from hardware._videos._video import unreadable

# Version; then width, height, bits, bytes in an image, format, frames, bytes between images, rate.
_HEADER = struct.Struct("<28xi516x3I4x3I4xId")
_STAMP = struct.Struct("<IHH")  # After each image: seconds, milliseconds, microseconds.
_GREY, _BAYER, _BGR, _RGB, _BGRX = 100, 101, 200, 400, 500
_PICTURE_STARTS = (b"\xff\xd8\xff", b"\x89PN")
_EXPORT = "Export it from StreamPix as AVI or TIFF"


class NorpixSequence(Stack):
    codec = "seq"

    def _open(self) -> int:
        self._file = self._resources.enter_context(self.path.open("rb"))
        version, width, height, bits, size, self._format, promised, stride, rate = _HEADER.unpack(
            self._file.read(_HEADER.size)
        )
        self._stated_fps = rate if 0 < rate < 1e7 else None
        length = self.path.stat().st_size
        self._pictures = self._find_pictures(length)
        if self._pictures:
            ends = [start + count for start, count in self._pictures]
        else:
            colours = {_GREY: 1, _BAYER: 1, _BGR: 3, _RGB: 3, _BGRX: 4}.get(self._format, 0)
            row_bytes = size // max(height, 1)
            if not (
                colours
                and bits in (8 * colours, 16 * colours)
                and 0 < width * bits // 8 <= row_bytes <= size <= stride
            ):
                cause = f"it is a Norpix sequence in format {self._format}, with {bits}-bit pixels"
                raise unreadable(self.path, f"{cause}, packed or compressed", _EXPORT)
            self._layout = height, row_bytes, width, colours, f"<u{bits // 8 // colours}"
            # StreamPix 6 pads its header, which other writers of the same version do not.
            padded = version >= 5 and not (length - 1024) % stride == 0 != (length - 8192) % stride
            self._starts = range(8192 if padded else 1024, length - size + 1, stride)
            ends = [start + size for start in self._starts[: promised or None]]
        if len(ends) < promised:
            self._cut_short(len(ends), promised)
        if self._pictures or stride >= size + 6:
            self._read_times(ends, fine=version >= 5)
        return len(ends)

    def _find_pictures(self, length: int) -> list[tuple[int, int]]:
        """Where each compressed image is. Writers differ in the padding after its timestamp."""
        found: list[tuple[int, int]] = []
        places = [1024, 8192]
        while True:
            for place in places:
                self._file.seek(place)
                head = self._file.read(7)
                size = int.from_bytes(head[:4], "little")  # It counts these four bytes.
                if head[4:] in _PICTURE_STARTS and 4 < size <= length - place:
                    found.append((place + 4, size - 4))
                    places = [place + size + padding for padding in (8, 16, 12, 6)]
                    break
            else:
                return found

    def _read_times(self, ends: list[int], fine: bool) -> None:
        rows = []
        for end in ends:
            self._file.seek(end)
            rows.append(_STAMP.unpack(self._file.read(_STAMP.size).ljust(_STAMP.size, b"\0")))
        if rows:
            parts = np.array(rows, float) - (rows[0][0], 0, 0)
            tick_s = 1e-6 if fine and parts[:, 2].any() else 1e-3
            self._use_times(parts @ (1, 1e-3, 1e-6 * fine), tick_s)

    def _read(self, place: int) -> NDArray[Any]:
        if self._pictures:
            start, size = self._pictures[place]
            self._file.seek(start)
            return picture_pixels(io.BytesIO(self._file.read(size)))
        height, row_bytes, width, colours, dtype = self._layout
        rows = read_array(self._file, self._starts[place], (height, row_bytes), np.uint8)
        used = width * colours * np.dtype(dtype).itemsize
        values = rows[:, :used].view(dtype).reshape(height, width, colours)
        return values[..., 2::-1] if self._format in (_BGR, _BGRX) else values
