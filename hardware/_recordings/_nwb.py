"""The voltage in NWB files, read piece by piece.

neo loads these whole, and fails on ordinary ones that it did not write itself.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._recordings._failure import reading
from hardware._recordings._recording import FileChannel, Sweep, in_volts, stamped_sweeps


class NwbRecording:
    """Each column of each series of volts under /acquisition is a channel."""

    def __init__(self, path: Path) -> None:
        import h5py

        self.path = path
        self.warnings: list[str] = []
        self.channels: list[FileChannel] = []
        self._places: list[tuple[str, tuple[int, ...], float, float]] = []  # With gain and offset.
        with reading(path), h5py.File(path, "r") as file:
            found: list[Any] = []
            file["acquisition"].visititems(lambda _, item: found.append(item))
            for series in found:
                if isinstance(series, h5py.Group) and isinstance(series.get("data"), h5py.Dataset):
                    self._add(series)

    def _add(self, series: Any) -> None:
        data, name = series["data"], series.name.removeprefix("/acquisition/")
        given = data.attrs.get("unit", "")
        factor, unit = in_volts(given.decode() if isinstance(given, bytes) else given)
        if unit != "V" or data.ndim not in (1, 2) or len(data) < 2:
            return
        if "starting_time" in series:
            start = series["starting_time"]
            rate_hz, sweeps = float(start.attrs["rate"]), [Sweep(float(start[()]), len(data))]
        else:
            rate_hz, sweeps = stamped_sweeps(series["timestamps"])
        count = data.shape[1] if data.ndim == 2 else 1
        gains = factor * float(data.attrs.get("conversion", 1)) * np.ones(count)
        gains *= series["channel_conversion"][:] if "channel_conversion" in series else 1
        offset_v = factor * float(data.attrs.get("offset", 0))
        for column, gain in enumerate(gains.tolist()):
            own = name if count == 1 else f"{name} {column}"
            self.channels.append(FileChannel(own, rate_hz, unit, tuple(sweeps)))
            self._places.append((data.name, (column,) * (data.ndim - 1), gain, offset_v))

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        import h5py

        name, column, gain, offset_v = self._places[channel]
        first = self.channels[channel].samples_before(sweep)
        with reading(self.path), h5py.File(self.path, "r") as file:
            values = file[name][(slice(first + start, first + stop), *column)]
            return np.asarray(values * gain + offset_v, np.float32)
