"""Replay of tail angles that were tracked before."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tail._settings import SEGMENTS
from hardware._devices import EndOfData
from rig._stations import Context
from rig._stations._tail import TailStation

_CHUNK = 4096


class TailTrace:
    """A paced source of rows. `columns` has `time_s` and `angle_rad`, and may have `frame`,
    `confidence` and `joints_rad`; they are read a chunk at a time."""

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        count = len(columns["time_s"])
        defaults = {
            "frame": np.arange(count),
            "confidence": np.broadcast_to(np.nan, count),
            "joints_rad": np.broadcast_to(np.nan, (count, SEGMENTS)),
        }
        names = ("frame", "time_s", "angle_rad", "confidence", "joints_rad")
        self._columns = [{**defaults, **columns}[name] for name in names]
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


class TraceStation(TailStation):
    def __init__(
        self,
        context: Context,
        source: TailTrace,
        info: Mapping[str, Any],
        recorded_changes: Sequence[dict[str, Any]] = (),
    ) -> None:
        """`info` describes the camera that made the trace, for the manifest."""
        super().__init__(context, source)
        self._info, self._changes = info, recorded_changes

    def open(self) -> dict[str, Any]:
        self.open_streams(self._changes)
        return dict(self._info)

    def handle(self, datum: tuple[Any, ...]) -> None:
        self.repeat_changes(datum[0])
        self.take(*datum[:3])

    def record(self, datum: tuple[Any, ...]) -> None:
        self.write(*datum[3:])

    def repeat(self, change: dict[str, Any]) -> None:
        if change["key"] == "tail.line_px":
            self.restart_bouts()
            self.context.event(
                "change", key=change["key"], value=change["value"], frame=change["frame"]
            )
        else:
            super().repeat(change)
