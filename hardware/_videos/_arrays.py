"""Footage stored as an array: in HDF5 (as Stytra does), MATLAB or NumPy files."""

import math
import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._array_files import open_arrays
from hardware._stated_times import likely_unit_s, seconds_in, stated_rate_hz, time_name
from hardware._videos._stack import Stack
from hardware._videos._video import unreadable

_SMALLEST_SIDE_PX = 16
_MOST_COLOURS = 4
_BLOCK_BYTES = 2**25
_FEWEST_NUMBERED = 5


class _Numbered:
    """Pictures that are each an array of their own, as one array."""

    def __init__(self, pictures: list[Any]) -> None:
        self._pictures = pictures
        self.shape, self.dtype = (len(pictures), *pictures[0].shape), pictures[0].dtype

    def __getitem__(self, places: tuple[slice, ...]) -> NDArray[Any]:
        return np.stack([picture[()] for picture in self._pictures[places[0]]])


def _films(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The arrays that are shaped as footage is."""
    films: dict[str, Any] = {}
    series: dict[tuple[str, tuple[int, ...]], list[tuple[int, Any]]] = {}
    for name, array in arrays.items():
        long = sorted(size for size in array.shape if size > _MOST_COLOURS)
        if array.dtype.kind not in "uifb" or len(long) < 2 or long[-2] < _SMALLEST_SIDE_PX:
            continue
        if len(long) == 3 and array.ndim <= 4:
            films[name] = array
        elif len(long) == 2 and (found := re.fullmatch(r"(.*?)([0-9]+)", name)):
            series.setdefault((found[1], array.shape), []).append((int(found[2]), array))
    for (name, _), pictures in series.items():
        if len(pictures) >= _FEWEST_NUMBERED:
            films[f"{name}*"] = _Numbered([p for _, p in sorted(pictures, key=lambda p: p[0])])
    return films


def holds_film(path: Path) -> bool:
    with ExitStack() as resources:
        return bool(_films(open_arrays(path, resources).arrays))


class ArrayStack(Stack):
    codec = "array"

    def _open(self) -> int:
        file = open_arrays(self.path, self._resources)
        films = _films(file.arrays)
        if not films:
            cause = f"no array in it is shaped as frames are. It holds {file.contents()}"
            raise unreadable(self.path, cause, "Give an array of frames × height × width")
        name = max(films, key=lambda name: math.prod(films[name].shape))
        if len(films) > 1:
            self.warnings.append(
                f"{self.path.name} holds {len(films)} arrays of frames, and only the largest, "
                f"{name}, is read. To read another, save it in a file of its own."
            )
        self._array = films[name]
        self._axes = self._find_axes(file.reversed)
        count = int(self._array.shape[self._axes[0]])
        facts = file.facts(name)
        self._stated_fps = stated_rate_hz(facts)
        for other, array in file.arrays.items():
            timed, unit_s = time_name(other.rpartition("/")[2])
            if timed and array.size == count and array.dtype.kind in "uif":
                unit_s = unit_s or seconds_in(file.unit(other))
                self._time_by(other, np.ravel(array[()]), unit_s)
                break
        # Compressed frames come a chunk at a time, and interleaved ones are slow to read singly.
        frame_bytes = math.prod(self._array.shape) // count * self._array.dtype.itemsize
        chunks = getattr(self._array, "chunks", None)
        together = chunks[self._axes[0]] if chunks else count if self._axes[0] else 1
        self._together = max(1, min(together, _BLOCK_BYTES // frame_bytes))
        self._block: tuple[int, NDArray[Any]] | None = None
        return count

    def _find_axes(self, is_reversed: bool) -> list[int]:
        """Which axes are time, down, across and colour."""
        shape = self._array.shape
        axes = [axis for axis, size in enumerate(shape) if size > _MOST_COLOURS]
        colour = [axis for axis in range(len(shape)) if axis not in axes]
        if not isinstance(self._array, _Numbered) and self._time_is_last(axes, colour):
            axes = [axes[2], axes[0], axes[1]]
            if self.path.suffix.lower() != ".mat":
                self.warnings.append(
                    f"The array in {self.path.name} seems to have time as its last axis, and is "
                    f"read as {shape[axes[0]]} frames."
                )
        if is_reversed:
            axes = [axes[0], axes[2], axes[1]]
        return axes + colour

    def _time_is_last(self, axes: list[int], colour: list[int]) -> bool:
        """No header says which axis is time. It is the one along which the scene hardly varies."""
        shape = self._array.shape
        where = [slice(None, None, max(size // 64, 1)) for size in shape]
        slices = []
        for place in np.linspace(0, shape[axes[0]] - 1, 17).astype(int).tolist():
            where[axes[0]] = slice(place, place + 1)
            slices.append(self._array[tuple(where)])
        values = np.nan_to_num(np.concatenate(slices, axes[0]), posinf=0, neginf=0).astype(float)
        # Averaging time away leaves the larva. Averaging any other axis leaves mere stripes.
        logs = np.log(values - values.min() + np.ptp(values) / 4 + 1e-30)
        kept = []
        for axis in axes:
            picture = logs.mean((axis, *colour))
            spots = picture - picture.mean(0) - picture.mean(1, keepdims=True) + picture.mean()
            kept.append(np.percentile(abs(spots), 99.8))
        return bool(kept[2] > 1.5 * max(kept[:2]) + 1e-9)

    def _time_by(self, name: str, stamps: NDArray[Any], unit_s: float | None) -> None:
        elapsed = (stamps - stamps[0]).astype(float)
        step = float(np.median(np.diff(elapsed)))
        if not step > 0 or (unit_s is None and step == 1):  # It may only count the frames.
            return
        unit_s = unit_s or likely_unit_s(step, self.path.name, name, self.warnings.append)
        self._use_times(elapsed * unit_s, unit_s if stamps.dtype.kind != "f" else 1e-9)

    def _read(self, place: int) -> NDArray[Any]:
        start = place - place % self._together
        if self._block is None or self._block[0] != start:
            where = (*[slice(None)] * self._axes[0], slice(start, start + self._together))
            self._block = start, np.array(self._array[where]).transpose(self._axes)
        return np.array(self._block[1][place - start])
