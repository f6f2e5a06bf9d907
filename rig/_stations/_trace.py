"""Replay of what a tracker measured before, for a recording without its video."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from hardware._devices import EndOfData
from rig._contracts import Context, Station, Tracking

_CHUNK = 4096


class Trace:
    """A paced source of rows, read from its columns a chunk at a time. The second is the time."""

    def __init__(self, columns: Sequence[NDArray[Any]]) -> None:
        self._columns = columns
        self._rows: list[tuple[Any, ...]] = []
        self._taken = 0
        self._last_s = 0.0

    def start(self) -> None:
        pass

    def due_s(self) -> float:
        if not self._rows:
            chunk = slice(self._taken, self._taken + _CHUNK)
            self._rows = list(zip(*(c[chunk].tolist() for c in self._columns), strict=True))[::-1]
            self._taken += _CHUNK
        if self._rows and math.isfinite(self._rows[-1][1]):
            self._last_s = self._rows[-1][1]
        return self._last_s

    def read(self, timeout_s: float) -> tuple[Any, ...]:
        self.due_s()
        if not self._rows:
            raise EndOfData
        return self._rows.pop()

    def close(self) -> None:
        pass


def columns_by_name(rows: NDArray[Any]) -> dict[str, NDArray[Any]]:
    return {name: rows[name] for name in rows.dtype.names or ()}


class TraceStation(Station):
    """Stands in for a camera, and feeds one tracker its rows."""

    def __init__(
        self, context: Context, tracker: Tracking, source: Trace, info: Mapping[str, Any]
    ) -> None:
        """`info` describes the camera that made the trace, for the manifest."""
        super().__init__(context, source, tracker.device)
        self.name, self.trackers, self._info = tracker.kind.name, [tracker], info

    def open(self) -> dict[str, Any]:
        return {**self._info, **self.trackers[0].open(self._info, self.source)}
