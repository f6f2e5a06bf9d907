"""The latest samples of every electrode, raw and filtered, and the stretches with no signal."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._state import BLANKED, CLIPPED, FILTERED, INVALID, RAW, SETTLING

# Why no spike could be told in a stretch. Sessions store a reason's place, so add only at the end.
REASONS = ("settling", "blanked", "clipped", "invalid", "artefact", "changed", "marker", "other")
_MARKED = {SETTLING: "settling", BLANKED: "blanked", CLIPPED: "clipped", INVALID: "invalid"}


class Gap(NamedTuple):
    start: int  # Samples.
    stop: int
    channel: int
    reason: str


class Trace:
    """Columns `kept` to `end` are new. Before them lie the `kept` samples that came earlier."""

    def __init__(self, channels: int, kept: int, room: int) -> None:
        self.volts = np.zeros((2, channels, kept + room), np.float32)
        self.marks = np.full((channels, kept + room), SETTLING, np.uint8)
        self.kept = self.end = kept
        self.origin = -kept  # The sample in column 0.
        self.first = 0  # The sample from which the signal is unbroken.

    @property
    def now(self) -> int:
        """The sample that comes next."""
        return self.origin + self.end

    def begin(self, sample: int, first_v: NDArray[np.float32]) -> None:
        """Forgets the past, before signal that starts at `sample` with these values."""
        self.volts[RAW, :, : self.kept] = np.nan_to_num(first_v, posinf=0, neginf=0)[:, np.newaxis]
        self.volts[FILTERED, :, : self.kept], self.marks[:, : self.kept] = 0, SETTLING
        self.origin, self.end, self.first = sample - self.kept, self.kept, sample

    def shift(self) -> int:
        """Makes room, and returns by how many columns the samples have moved."""
        moved = self.end - self.kept
        self.volts[:, :, : self.kept] = self.volts[:, :, moved : self.end]
        self.marks[:, : self.kept] = self.marks[:, moved : self.end]
        self.origin, self.end = self.origin + moved, self.kept
        return moved

    def filtered(self, channel: int, start: int, stop: int) -> NDArray[np.float32]:
        """The samples from `start` to `stop`, as far as they have come."""
        return self.volts[
            FILTERED, channel, start - self.origin : min(stop - self.origin, self.end)
        ]

    def cut(
        self, channel: int, samples: NDArray[np.int64], lags: NDArray[np.int64], raw: bool = False
    ) -> NDArray[np.float32]:
        """A row of filtered or raw samples around each of `samples`."""
        columns = np.minimum((samples - self.origin)[:, np.newaxis] + lags, self.end - 1)
        return np.asarray(self.volts[RAW if raw else FILTERED, channel][columns])

    def gaps(self, leads: NDArray[np.int64]) -> list[Gap]:
        """The marked stretches among the new columns.

        A channel is marked only once it has stood still for a while, so its gaps begin its
        `leads` samples earlier.
        """
        found = []
        for channel in np.flatnonzero(self.marks[:, self.kept : self.end].any(axis=1)).tolist():
            marks = self.marks[channel, self.kept : self.end]
            edges = [0, *(np.flatnonzero(marks[1:] != marks[:-1]) + 1).tolist(), len(marks)]
            for start, stop in pairwise(edges):
                if mark := int(marks[start]):
                    fresh = mark != SETTLING and self.marks[channel, self.kept + start - 1] != mark
                    first = self.origin + self.kept
                    since = max(first + start - fresh * int(leads[channel]), self.first)
                    found.append(Gap(since, first + stop, channel, _MARKED[mark]))
        return found
