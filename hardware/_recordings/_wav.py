"""WAV files, read piece by piece.

scipy's reader can map neither 24-bit files nor ones whose recorder died before closing them.
"""

import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from hardware._file_kinds import seems
from hardware._recordings._recording import FileChannel, Sweep

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1000


class WavRecording:
    """Floating-point samples are volts. Integer samples are scaled so that full scale is 1 V."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        form, self._offset, declared = _parse(path)
        kind, self._count, rate_hz, _, self._frame, _ = struct.unpack("<HHIIHH", form[:16])
        if kind == _EXTENSIBLE:
            kind = int.from_bytes(form[24:26], "little")
        self._width = self._frame // max(self._count, 1)
        self._float = kind == _FLOAT
        if self._width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(kind, ()):
            raise InputError(
                f"{path.name} is compressed, or has an unusual sample format. "
                "Save it as PCM or floating-point WAV."
            )
        if not rate_hz or self._frame != self._width * self._count:
            raise InputError(f"{path.name} has a damaged header. Export it again.")
        present = path.stat().st_size - self._offset
        samples = min(declared or present, present) // self._frame
        if declared > present:
            self.warnings.append(
                f"{path.name} is truncated: it holds {samples / rate_hz:.3f} s of the "
                f"{declared // self._frame / rate_hz:.3f} s that its header promises. What is "
                "there is used. Copy the file again if the original is whole."
            )
            if not samples:
                raise InputError(
                    f"{path.name} is truncated before its first sample. Copy it again."
                )
        full_v = None if self._float else 1 - 2.0 ** (1 - 8 * self._width)
        self.channels = [
            FileChannel(f"ch{index}", float(rate_hz), "V", (Sweep(0.0, samples),), full_v)
            for index in range(self._count)
        ]

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        size = (stop - start) * self._frame
        raw = np.fromfile(self.path, np.uint8, size, offset=self._offset + start * self._frame)
        if len(raw) < size:
            raise InputError(f"{self.path.name} was truncated while being read. Copy it again.")
        own = raw.reshape(-1, self._count, self._width)[:, channel]
        if self._float:
            with np.errstate(over="ignore", invalid="ignore"):  # The detector counts these.
                return own.copy().view(f"<f{self._width}")[:, 0].astype(np.float32)
        if self._width == 1:
            return (own[:, 0] / 128 - 1).astype(np.float32)
        wide = np.zeros((len(own), 4), np.uint8)
        wide[:, 4 - self._width :] = own
        return (wide.view("<i4")[:, 0] / 2.0**31).astype(np.float32)


def _parse(path: Path) -> tuple[bytes, int, int]:
    """The format chunk, where the samples start, and their size in bytes (0 if not given)."""
    with path.open("rb") as file:
        head = file.read(12)
        if not (b"RIFF".startswith(head[:4]) or head[:4] in (b"RF64", b"BW64")) or (
            not b"WAVE".startswith(head[8:])
        ):
            raise InputError(f"{path.name} is not a WAV file: {seems(path)}. Export it as WAV.")
        form, long_size = b"", 0
        for _ in range(_MOST_CHUNKS):
            if len(header := file.read(8)) < 8:
                break
            name, size = struct.unpack("<4sI", header)
            start = file.tell()
            if name == b"data" and len(form) >= 16:
                return form, start, long_size if size == _UNKNOWN_SIZE else size
            if name == b"fmt ":
                form = file.read(min(size, 40))
            elif name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            file.seek(start + size + size % 2)
    raise InputError(f"{path.name} is truncated or damaged in its header. Copy it again.")
