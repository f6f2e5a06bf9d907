"""Finds bouts again in tail angles that were tracked before."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tail import SEGMENTS
from rig._stations import Trace
from rig._trackers.tail._bouts import BoutTracking
from rig._trackers.tail._keys import TAIL_LINE


def angle_trace(columns: Mapping[str, NDArray[Any]]) -> Trace:
    """`columns` has `time_s` and `angle_rad`, and may have `frame`, `confidence`, `joints_rad`."""
    count = len(columns["time_s"])
    defaults = {
        "frame": np.arange(count),
        "confidence": np.broadcast_to(np.nan, count),
        "joints_rad": np.broadcast_to(np.nan, (count, SEGMENTS)),
    }
    names = ("frame", "time_s", "angle_rad", "confidence", "joints_rad")
    return Trace([{**defaults, **columns}[name] for name in names])


class AngleTracking(BoutTracking):
    """Its data are the rows of `angle_trace`."""

    def handle(self, datum: tuple[Any, ...]) -> None:
        self.repeat_changes(datum[0])
        self.take(*datum[:3])

    def record(self, datum: tuple[Any, ...]) -> None:
        self.write(*datum[3:])

    def repeat(self, change: dict[str, Any]) -> None:
        if change["key"] == TAIL_LINE:
            self.restart_bouts()
            self.context.event(
                "change", key=TAIL_LINE, value=change["value"], frame=change["frame"]
            )
        else:
            super().repeat(change)
