"""Stretches of a stream, found without holding the rest of it."""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig._session._reader import Session

Rows = NDArray[Any]

_PIECE_BYTES = 2**20


def count_until(rows: Rows, time_s: float, column: str = "time_s") -> int:
    """How many rows are at or before `time_s`. np.searchsorted would copy the whole column."""
    return bisect.bisect(rows[column], time_s)


def pieces(rows: Rows, overlap: int = 0) -> Iterator[Rows]:
    """Views of about a megabyte, in order. Each also has the first `overlap` rows of the next."""
    step = max(_PIECE_BYTES // rows.itemsize, 1)
    return (rows[first : first + step + overlap] for first in range(0, len(rows), step))


def count_missing(session: Session, stream: str, column: str) -> int:
    """The NaNs in a column. It is read in pieces, as a mapped file counts as memory in use."""
    rows = session.array(stream)
    with (session.path / f"{stream}.bin").open("rb") as file:
        read = (np.fromfile(file, rows.dtype, len(piece)) for piece in pieces(rows))
        return sum(int(np.isnan(piece[column]).sum()) for piece in read)


def between(rows: Rows, start_s: float, stop_s: float, column: str = "time_s") -> Rows:
    return rows[bisect.bisect_left(rows[column], start_s) : count_until(rows, stop_s, column)]


def around(rows: Rows, times_s: Rows) -> Rows:
    """Those that span these times, with one more at each end, for numpy to search."""
    if not len(known_s := times_s[~np.isnan(times_s)]):
        return rows[:1]
    first = max(bisect.bisect_left(rows["time_s"], known_s.min()) - 1, 0)
    return rows[first : count_until(rows, known_s.max()) + 1]


def latest(session: Session, stream: str, time_s: float) -> Any:
    """The last row at or before `time_s`, or else the first. None if there are no rows."""
    rows = session.array(stream) if stream in session.streams else ()
    return rows[max(count_until(np.asarray(rows), time_s) - 1, 0)] if len(rows) else None


def overlapping(intervals: Rows, start_s: float, stop_s: float) -> Rows:
    """Those rows, each with a `start_s` and an `end_s`, that overlap the interval."""
    first = count_until(intervals, start_s, "end_s")
    return intervals[first : count_until(intervals, stop_s, "start_s")]


def setting_at(session: Session, key: str, time_s: float) -> Any:
    """A setting of the rig, with the live changes made by `time_s`."""
    for event in reversed(session.log("events")):
        if event["type"] == "change" and event.get("key") == key and event["time_s"] <= time_s:
            return event.get("value")
    section, name = key.split(".")
    return (session.manifest["rig"].get(section) or {}).get(name)


def envelope(x: Rows, y: Rows, bins: int) -> tuple[Rows, Rows]:
    """At most about 2·bins points that keep every peak. A bin of only NaN stays a gap."""
    if len(x) <= 2 * bins:
        return np.asarray(x, np.float64), np.asarray(y, np.float64)
    starts = np.arange(0, len(x), math.ceil(len(x) / bins))
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel().astype(np.float64)
