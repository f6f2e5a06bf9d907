"""A voltage file, played as if it came from a DAQ."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from hardware._devices import Block, Channel, DaqInfo, DeviceError, EndOfData
from hardware._recordings import SampleFormat, choose_channels, open_recording, shared_sweeps

_PAGE = 2**17  # Samples read from the file at a time.


class PlayedDaq:
    """A paced DAQ with no outputs, whose blocks were recorded before."""

    def __init__(self, info: DaqInfo, duration_s: float) -> None:
        self.duration_s = duration_s
        self._info = info
        self._blocks = self.blocks()
        self._coming: Block | None = None

    def blocks(self) -> Iterator[Block]:
        raise NotImplementedError

    def open(self) -> DaqInfo:
        self._coming = next(self._blocks, None)
        return self._info

    def start(self) -> None:
        """Nothing to do: the engine reads each block when it is due."""

    def due_s(self) -> float:
        return self.duration_s if self._coming is None else self._coming.arrival_s

    def read(self, timeout_s: float) -> Block:
        if self._coming is None:
            raise EndOfData
        block, self._coming = self._coming, next(self._blocks, None)
        return block

    def set_analog(self, output: int, volts: float) -> None:
        raise DeviceError("A recording has no outputs. Run this protocol on a rig.")

    def set_digital(self, line: int, high: bool) -> None:
        self.set_analog(line, high)

    def close(self) -> None:
        self._coming = None


class FileDaq(PlayedDaq):
    """Time counts from the first sample. The pause between two sweeps is a gap."""

    def __init__(
        self,
        path: Path,
        channel: str | None = None,
        block_s: float = 0.02,
        form: SampleFormat | None = None,
    ) -> None:
        self._recording = open_recording(path, form)
        self._chosen = choose_channels(self._recording, channel)
        self._channels = [self._recording.channels[index] for index in self._chosen]
        self._rate_hz = self._channels[0].rate_hz
        self._sweeps = shared_sweeps(self._recording, self._chosen)
        self._block = max(1, round(block_s * self._rate_hz))
        self._firsts: list[int] = []
        end = 0
        for sweep in self._sweeps:
            first = round((sweep.start_s - self._sweeps[0].start_s) * self._rate_hz)
            # Some formats restart their clock with each sweep. Such sweeps do not join on.
            self._firsts.append(first if first >= end else end + 1)
            end = self._firsts[-1] + sweep.samples
        self._check()
        for own in self._channels:
            if own.unit not in ("V", "a.u."):
                self._recording.warnings.append(
                    f"Channel {own.name} is in {own.unit or 'no stated unit'}, not volts. Its "
                    "samples, thresholds and spike sizes keep that unit."
                )
        channels = tuple(Channel(own.name, range_v=own.range_v) for own in self._channels)
        details = {
            "file": path.name,
            "units": [own.unit for own in self._channels],
            "sweeps_s": [first / self._rate_hz for first in self._firsts],
            "warnings": self._recording.warnings,
        }
        info = DaqInfo("Voltage file", self._rate_hz, channels, details=details)
        super().__init__(info, end / self._rate_hz)

    def _check(self) -> None:
        """Refuses a file that ends too soon or is flat, before a session is made of it."""
        last = max(index for index, sweep in enumerate(self._sweeps) if sweep.samples)
        size = self._sweeps[last].samples
        self._read(last, size - 1, size)
        low, high = np.full(len(self._chosen), np.inf), np.full(len(self._chosen), -np.inf)
        for _, page in self._pages():
            low, high = (
                np.fmin(low, np.fmin.reduce(page, 1)),
                np.fmax(high, np.fmax.reduce(page, 1)),
            )
            if (high > low).any():
                return
        cause = f"every sample is {low[0]:g}" if np.isfinite(low[0]) else "no sample is a number"
        raise InputError(
            f"Channel {self._channels[0].name} of {self._recording.path.name} is flat: {cause}. "
            "Choose another channel, or check that the amplifier was on and connected."
        )

    def _read(self, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        places = zip(self._chosen, self._sweeps[sweep].skipped, strict=True)
        return np.stack([self._recording.read(c, sweep, n + start, n + stop) for c, n in places])

    def _pages(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        size = max(1, _PAGE // self._block) * self._block
        for index, (first, sweep) in enumerate(zip(self._firsts, self._sweeps, strict=True)):
            for start in range(0, sweep.samples, size):
                yield first + start, self._read(index, start, min(start + size, sweep.samples))

    def blocks(self) -> Iterator[Block]:
        for first, page in self._pages():
            for start in range(0, page.shape[1], self._block):
                volts, sample = page[:, start : start + self._block], first + start
                arrival_s = (sample + volts.shape[1]) / self._rate_hz
                yield Block(sample, sample / self._rate_hz, 1 / self._rate_hz, arrival_s, volts)

    def excerpt(self, first_sample: int, count: int) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """What was recorded of `count` samples, numbered as blocks are: the first sample and the
        (channels, samples) volts of a piece from each sweep. It costs only what it reads."""
        for index, (first, sweep) in enumerate(zip(self._firsts, self._sweeps, strict=True)):
            start = max(first_sample - first, 0)
            stop = min(first_sample + count - first, sweep.samples)
            if start < stop:
                yield first + start, self._read(index, start, stop)
