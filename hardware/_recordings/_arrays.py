"""Voltage stored as plain arrays, in MATLAB, NumPy or HDF5 files, and Spike2's MATLAB export."""

import re
import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._array_files import open_arrays
from hardware._recordings._failure import reading
from hardware._recordings._recording import (
    FileChannel,
    SampleFormat,
    Sweep,
    distinctly_named,
    in_volts,
    stamped_sweeps,
    unknown_unit,
)
from hardware._recordings._units import SortedRecording, Times, by_code, sorted_recording
from hardware._stated_times import seconds_in, stated_rate_hz, time_name

_FEWEST_SAMPLES = 200
_MOST_CHANNELS = 1024
_SLOWEST_HZ = 1000  # Below this, a rate with no unit may as well be in kHz, or a step in ms.


class ArrayRecording:
    """Each vector, and each row or column of a long matrix, is a channel."""

    def __init__(self, path: Path, form: SampleFormat) -> None:
        self.path, self._form = path, form
        self.warnings: list[str] = []
        self.channels: list[FileChannel] = []
        self._places: list[tuple[Any, int, int, float, float]] = []  # Axis, column, gain, offset.
        self._units: dict[str, Times] = {}
        self._events: dict[str, Times] = {}
        resources = ExitStack()
        weakref.finalize(self, resources.close)
        file = self._file = open_arrays(path, resources)
        exported = [name for name, facts in file.notes.items() if {"title", "length"} <= {*facts}]
        with reading(path):
            if exported:
                for name in exported:
                    self._add_exported(name)
            else:
                self._add_plain()
        if not (self.channels or self._units or self._events):
            raise InputError(
                f"{path.name} holds no array that is shaped as a recording is. It holds "
                f"{file.contents()}. Save the samples as a vector, or as samples × channels."
            )
        self.channels = distinctly_named(self.channels)

    def _add_exported(self, owner: str) -> None:
        """A channel as Spike2 exports it: a waveform, times with codes, or counts in bins."""
        arrays, facts = self._file.arrays, self._file.notes[owner]
        name = str(facts["title"]).strip() or owner
        values, times = arrays.get(f"{owner}/values"), arrays.get(f"{owner}/times")
        codes = arrays.get(f"{owner}/codes")
        if values is not None and "start" in facts and values.size == max(values.shape):
            interval_s, start_s = float(facts["interval"]), float(facts["start"])
            if not {"units", "scale"} & {*facts}:
                counts = np.ravel(values[()]).astype(int)
                self._events[name] = start_s + interval_s * np.repeat(
                    np.arange(len(counts)), counts
                )
                return
            factor, unit = in_volts(str(facts.get("units", "")))
            whole = values.dtype.kind != "f"  # Spike2 has already scaled the others.
            gain, offset = (facts.get("scale", 1), facts.get("offset", 0)) if whole else (1, 0)
            sweeps = [Sweep(start_s, values.size)]
            if times is not None and times.size == values.size:
                sweeps = stamped_sweeps(np.ravel(times[()]))[1]
            channel = FileChannel(name, 1 / interval_s, unit, tuple(sweeps))
            self._add(channel, values, gain * factor, offset * factor)
        elif times is not None or "times" in facts:
            times_s = np.ravel(facts["times"] if times is None else times[()]).astype(float)
            if codes is not None and values is not None:
                rows = codes[()].T if self._file.reversed else codes[()]
                self._units |= by_code(name, times_s, rows.reshape(len(times_s), -1)[:, 0])
            else:
                self._events[name] = times_s

    def _add_plain(self) -> None:
        signals, clocks = {}, {}
        for name, array in self._file.arrays.items():
            length = max(array.shape)
            if array.dtype.kind not in "uif" or sum(size > 1 for size in array.shape) > 2:
                continue
            if array.size == length and _rises(array):
                clocks[name] = array
            elif length >= _FEWEST_SAMPLES and array.size <= _MOST_CHANNELS * length:
                signals[name] = array
        lengths = {max(array.shape) for array in signals.values()}
        for name, array in clocks.items():
            if array.size not in lengths and array.dtype.kind == "f":
                unit_s = time_name(name)[1] or seconds_in(self._file.unit(name)) or 1.0
                marks = self._units if re.search("spike|spk", name, re.I) else self._events
                marks[name] = np.ravel(array[()]) * unit_s
        for name, array in signals.items():
            rate_hz, sweeps = self._timing(name, max(array.shape), clocks)
            stated = self._file.unit(name) or str(self._file.facts(name).get("units", ""))
            suffix = name.rpartition("_")[2] if "_" in name else ""
            gain, unit = in_volts(stated or suffix)
            if self._form.gain_v or not (stated or unit == "V"):
                gain, unit = unknown_unit(self, self._form)
            self._add(FileChannel(name, rate_hz, unit, tuple(sweeps)), array, gain, 0.0)

    def _timing(self, name: str, length: int, clocks: dict[str, Any]) -> tuple[float, list[Sweep]]:
        """A rate of 0 stands for none, which matters only if this channel is chosen."""
        whole, facts = [Sweep(0.0, length)], self._file.facts(name)
        if self._form.rate_hz:
            return self._form.rate_hz, whole
        for other, stamps in clocks.items():
            timed, unit_s = time_name(other.rpartition("/")[2])
            if timed and stamps.size == length:
                unit_s = unit_s or seconds_in(self._file.unit(other))
                rate_hz, sweeps = stamped_sweeps(np.ravel(stamps[()]) * (unit_s or 1.0))
                if unit_s or rate_hz >= _SLOWEST_HZ:
                    return rate_hz, sweeps
        step_s = facts.get("dt", facts.get("interval"))
        rate_hz = stated_rate_hz(facts) or (1 / step_s if isinstance(step_s, float) else 0)
        return rate_hz if rate_hz >= _SLOWEST_HZ else 0.0, whole

    def _add(self, channel: FileChannel, array: Any, gain: float, offset: float) -> None:
        axis = int(np.argmax(array.shape))
        count = array.size // array.shape[axis]
        for column in range(count):
            name = channel.name if count == 1 else f"{channel.name} {column}"
            self.channels.append(channel._replace(name=name))
            self._places.append((array, axis, column, gain, offset))

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        array, axis, column, gain, offset = self._places[channel]
        first = self.channels[channel].samples_before(sweep)
        where: list[int | slice] = [column if size > 1 else 0 for size in array.shape]
        where[axis] = slice(first + start, first + stop)
        with reading(self.path):
            return np.asarray(array[tuple(where)] * float(gain) + offset, np.float32)

    def marks(self) -> SortedRecording:
        timed = [channel for channel in self.channels if channel.rate_hz]
        return sorted_recording(self._units, self._events, timed)


def _rises(vector: Any) -> bool:
    """Whether it holds times rather than a signal."""
    head = np.ravel(vector[tuple(slice(100_000) for _ in vector.shape)]).astype(float)
    steps = np.diff(head)
    return bool((steps >= 0).all() and np.mean(steps > 0) > 0.9)
