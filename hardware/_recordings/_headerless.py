"""Files of bare samples, which the user describes."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._file_kinds import seems
from hardware._recordings._recording import FileChannel, SampleFormat, Sweep, unknown_unit

_LOOKED_AT = 2**16  # Values, from the middle of the file.
_MOST_GUESSED_CHANNELS = 64


class HeaderlessRecording:
    """The channels take turns, sample by sample."""

    def __init__(self, path: Path, form: SampleFormat) -> None:
        self.path, self._form = path, form
        self.warnings: list[str] = []
        if form.rate_hz is None or form.dtype is None:
            raise InputError(
                f"{path.name} does not describe itself: {seems(path)}. If it holds bare samples, "
                "give their rate, type and channels, as in --rate 20000 --dtype int16 --channels 1."
            )
        self._type, self._count = form.sample_type(), form.channels or 1
        size = path.stat().st_size - form.header_bytes
        samples, spare = divmod(size, self._type.itemsize * self._count)
        if samples < 1:
            raise InputError(f"{path.name} is too short for that. Check --channels and the header.")
        if spare:
            self.warnings.append(
                f"{path.name} is not a whole number of samples of {self._count} × {form.dtype}. "
                "Check --dtype and --channels, unless it was cut short."
            )
        self._check(samples)
        self._gain, unit = unknown_unit(self, form)
        sweeps = (Sweep(0.0, samples),)
        full = None
        if self._type.kind == "i":
            full = float(np.iinfo(self._type).max) * abs(self._gain)
        self.channels = [
            FileChannel(f"ch{index}", form.rate_hz, unit, sweeps, full)
            for index in range(self._count)
        ]

    def _values(self, start: int, stop: int) -> NDArray[Any]:
        offset = self._form.header_bytes + start * self._count * self._type.itemsize
        return np.fromfile(self.path, self._type, (stop - start) * self._count, offset=offset)

    def _check(self, samples: int) -> None:
        """A wrong description still gives numbers, but not those of a smooth signal."""
        length = min(samples, _LOOKED_AT // self._count + _MOST_GUESSED_CHANNELS)
        start = (samples - length) // 2
        with np.errstate(all="ignore"):
            values = self._values(start, start + length).astype(float)
        values = values[np.isfinite(values)]
        sizes = abs(values[values != 0])
        if self._type.kind == "f" and np.sum((sizes > 1e12) | (sizes < 1e-24)) > 0.02 * len(sizes):
            raise InputError(
                f"Read as {self._form.dtype}, {self.path.name} gives values that no recording has. "
                "Check --dtype."
            )
        if len(values) < 16 * max(_MOST_GUESSED_CHANNELS, self._count):
            return
        lags = {*range(1, _MOST_GUESSED_CHANNELS + 1), self._count}
        steps = {lag: abs(values[lag:] - values[:-lag]).mean() for lag in sorted(lags)}
        best = next(lag for lag, step in steps.items() if step <= 1.1 * min(steps.values()))
        if self._count % best and steps[best] < 0.7 * steps[self._count]:
            self.warnings.append(
                f"{self.path.name} looks like {best} channels of {self._form.dtype}, and is read "
                f"as {self._count}. Check --channels and --dtype."
            )
        elif self._type.kind != "f" and steps[self._count] > 0.25 * 256**self._type.itemsize:
            self.warnings.append(
                f"Read as {self._form.dtype}, {self.path.name} jumps about its whole range. Check "
                "--dtype, with its sign and byte order."
            )

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        values = self._values(start, stop)[channel :: self._count]
        with np.errstate(over="ignore", invalid="ignore"):  # The detector counts these.
            return np.asarray(values * self._gain, np.float32)
