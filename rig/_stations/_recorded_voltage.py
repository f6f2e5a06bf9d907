"""The streams that a DAQ leaves in a session, and how to read them."""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from rig._session import Column, Session, pieces

SAMPLE = Column("sample", "<i8", "The DAQ's count of samples, from 0")
CHANNEL = Column("channel", "<i4", "Its place in devices.daq.channels of session.json, from 0")
BLOCKS = (
    Column("time_s", "<f8", "When the block's first sample was taken"),
    Column("first_sample", "<i8", "That sample's number, from 0; a jump is a gap"),
    Column("row", "<i8", "Its row in the voltage stream"),
    Column("count", "<i4", "Samples in the block"),
    Column("period_s", "<f8", "Time between them on the session's clock"),
    Column("arrival_s", "<f8", "When the block reached the computer"),
)
SYNC = (
    SAMPLE,
    Column("time_s", "<f8", "When a sync input was first seen at its new level"),
    CHANNEL,
    Column("rising", "|b1", "True if it went above 2 V, false if below 1 V"),
)
OUTPUTS = (
    Column("time_s", "<f8", "When the output was commanded"),
    Column("digital", "|b1", "True for a digital line, false for an analog output"),
    Column("output", "<i4", "Its number, from 0"),
    Column("value", "<f8", "Volts; or for a digital line, 1 or 0"),
)


def voltage_columns(channels: int) -> list[Column]:
    return [Column("volts", "<f4", "A sample of each channel; voltage_blocks has times", channels)]


class SessionVoltage:
    """A session's voltage. It may still be growing."""

    def __init__(self, session: Session) -> None:
        self._session = session
        if "voltage" not in session.streams:
            raise InputError(f"{session.path} has no voltage. Choose a session run with a DAQ.")
        try:
            self.info: dict[str, Any] = session.manifest["devices"]["daq"]
            self.rate_hz = float(self.info["rate_hz"])
            self.channels = tuple(str(channel["name"]) for channel in self.info["channels"])
            self.roles = tuple(str(channel["role"]) for channel in self.info["channels"])
        except (LookupError, TypeError, ValueError) as error:
            raise self._damaged(error) from error

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"The DAQ's part of {self._session.path / 'session.json'} is damaged ({error}). "
            "Restore it from a copy."
        )

    def blocks(self) -> NDArray[Any]:
        """The rows of `voltage_blocks` whose samples have all reached the disk."""
        blocks, rows = self._session.array("voltage_blocks"), len(self.volts())
        return blocks[: bisect.bisect(blocks, rows, key=lambda b: b["row"] + b["count"])]

    def volts(self) -> NDArray[np.float32]:
        """Every recorded sample, (samples, channels), mapped from the disk."""
        return self._session.array("voltage")["volts"]

    @property
    def end_s(self) -> float:
        """When the last recorded sample ended."""
        return sum(_end_s(block) for block in self.blocks()[-1:])

    def spans_s(
        self, start_s: float = -math.inf, stop_s: float = math.inf
    ) -> list[tuple[float, float]]:
        """The start and end of each stretch in which no sample was lost."""
        blocks = self.blocks()
        low = max(bisect.bisect(blocks["time_s"], start_s) - 1, 0)
        runs = _unbroken(blocks[low : bisect.bisect_left(blocks["time_s"], stop_s)])
        spans_s = ((max(float(p[0]["time_s"]), start_s), min(_end_s(p[-1]), stop_s)) for p in runs)
        return [(from_s, to_s) for from_s, to_s in spans_s if from_s < to_s]

    def excerpt(self, first_sample: int, count: int) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """The unbroken pieces among these samples: the first of each, and (channels, samples)."""
        blocks, stop = self.blocks(), first_sample + count
        low = max(bisect.bisect(blocks["first_sample"], first_sample) - 1, 0)
        for piece in _unbroken(blocks[low : bisect.bisect_left(blocks["first_sample"], stop)]):
            skipped = int(piece[0]["first_sample"] - piece[0]["row"])
            start = max(int(piece[0]["first_sample"]), first_sample)
            end = min(int(piece[-1]["first_sample"] + piece[-1]["count"]), stop)
            if start < end:
                yield start, np.array(self.volts()[start - skipped : end - skipped].T, order="C")

    def read(
        self, start_s: float, stop_s: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """The times and the (channels, samples) volts in [start_s, stop_s). Gaps are left out."""
        blocks = self.blocks()
        first = max(bisect.bisect(blocks["time_s"], start_s) - 1, 0)
        blocks = blocks[first : bisect.bisect_left(blocks["time_s"], stop_s)]
        if not len(blocks):
            return np.empty(0), np.empty((len(self.channels), 0), np.float32)
        counts, row = blocks["count"], int(blocks["row"][0])
        within = np.arange(counts.sum()) - np.repeat(blocks["row"] - row, counts)
        time_s = blocks["time_s"].repeat(counts) + within * blocks["period_s"].repeat(counts)
        low, high = np.searchsorted(time_s, (start_s, stop_s))
        return time_s[low:high], np.array(self.volts()[row + low : row + high].T, order="C")


def _unbroken(blocks: NDArray[Any]) -> list[NDArray[Any]]:
    breaks: list[int] = []
    done = 0
    for piece in pieces(blocks, overlap=1):
        jumps = np.diff(piece["first_sample"] - piece["row"])
        breaks += (done + 1 + np.flatnonzero(jumps)).tolist()
        done += len(jumps)
    return np.split(blocks, breaks) if len(blocks) else []


def _end_s(block: Any) -> float:
    return float(block["time_s"] + block["count"] * block["period_s"])
