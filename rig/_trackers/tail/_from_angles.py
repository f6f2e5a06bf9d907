"""Finds bouts again in tail angles that were tracked before."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.tail import SEGMENTS, Doubt
from rig._stations import Trace
from rig._trackers.tail._bouts import BoutTracking
from rig._trackers.tail._keys import TAIL_LINE
from rig._trackers.tail._mishaps import recorded_mishaps, warn_of


def angle_trace(columns: Mapping[str, NDArray[Any]]) -> Trace:
    """`columns` has `time_s` and `angle_rad`, and may have the other columns of a tail stream."""
    count = len(columns["time_s"])
    defaults = {
        "frame": np.arange(count),
        "confidence": np.broadcast_to(np.nan, count),
        "joints_rad": np.broadcast_to(np.nan, (count, SEGMENTS)),
        "doubt": np.isnan(columns["angle_rad"]) * np.uint8(Doubt.UNSEEN),
    }
    names = ("frame", "time_s", "angle_rad", "confidence", "joints_rad", "doubt")
    return Trace([{**defaults, **columns}[name] for name in names])


class AngleTracking(BoutTracking):
    """Its data are the rows of `angle_trace`."""

    def open(self, info: Any, source: Any) -> dict[str, Any]:
        for mishap in recorded_mishaps(self.context.replayed):  # They mark these angles too.
            warn_of(self.context, mishap)
        return super().open(info, source)

    def handle(self, datum: tuple[Any, ...]) -> None:
        self.repeat_changes(datum[0])
        self.take(datum[0], datum[1], datum[2], datum[4])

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
