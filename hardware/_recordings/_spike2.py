"""Spike2's 32-bit files (.smr).

neo gives every channel the pauses of the first, which moves the samples of one that paused alone.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._recordings._recording import FileChannel, Sweep, distinct, distinctly_named, in_volts
from hardware._recordings._units import SortedRecording, Times, by_code, sorted_recording

# Version, time units in a tick, ticks in a conversion, channels, seconds in a time unit.
_FILE = struct.Struct("<h18x2H6xh12xd")
# First block, blocks, extra bytes in a mark, ticks in a sample, title, kind, scale, offset, unit,
# and in old versions the conversions in a sample.
_CHANNEL = struct.Struct("<6xi4x2H84xi2x10p4xBx2f6pH")
_BLOCK = struct.Struct("<4xi2i2xH")  # The next block, its first and last tick, and its items.
_FILE_HEADER_BYTES = 512
_WAVEFORMS = {1: "<i2", 9: "<f4"}
_EVENTS, _MARKS, _SPIKES = (2, 3, 4), (5, 8), (6, 7)
_COUNTS_PER_UNIT = 6553.6


class _Blocks(NamedTuple):
    item: np.dtype[Any]
    places: NDArray[np.int64]
    counts: NDArray[np.int64]


class _Waveform(NamedTuple):
    blocks: _Blocks
    ends: NDArray[np.int64]  # The samples up to the end of each block.
    sweep_firsts: list[int]
    gain: float
    offset: float


class Spike2Recording:
    """Each channel has its own sweeps."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.channels: list[FileChannel] = []
        self._waveforms: list[_Waveform] = []
        self._marks: list[tuple[str, int, _Blocks]] = []
        self._size = path.stat().st_size
        try:
            with path.open("rb") as file:
                self._parse(file)
        except (struct.error, EOFError) as error:
            raise InputError(
                f"{path.name} is truncated: it ends before the data that it lists. Copy it again."
            ) from error
        self.channels = distinctly_named(self.channels)

    def _parse(self, file: IO[bytes]) -> None:
        head = file.read(_FILE_HEADER_BYTES)
        version, units_per_tick, ticks_per_conversion, count, unit_s = _FILE.unpack_from(head)
        self._tick_s = units_per_tick * (unit_s if version >= 6 else 1e-6)
        if not (1 <= version <= 9 and count > 0 and 0 < self._tick_s < 1):
            raise InputError(
                f"{self.path.name} is a Spike2 file of a version that fishrig does not know, as "
                "from an old Macintosh. Export it again from Spike2, as .smr or .mat."
            )
        headers = file.read(count * _CHANNEL.size)
        for index in range(count):
            first, listed, extra, period, title, kind, scale, offset, unit, conversions = (
                _CHANNEL.unpack_from(headers, index * _CHANNEL.size)
            )
            if kind in _WAVEFORMS:
                item = np.dtype(_WAVEFORMS[kind])
            elif kind in _EVENTS:
                item = np.dtype([("tick", "<i4")])
            elif kind in (*_MARKS, *_SPIKES):
                item = np.dtype([("tick", "<i4"), ("code", "u1"), ("rest", f"V{3 + extra}")])
            else:
                continue
            rows = list(self._chain(file, first, item.itemsize, 512 if version == 9 else 1))
            if not rows:
                continue
            places, counts, starts, ends = np.array(rows, np.int64).T
            name, blocks = title.decode("cp1252", "replace"), _Blocks(item, places, counts)
            if len(rows) < listed:
                self.warnings.append(f"Channel {name} of {self.path.name} lacks its last blocks.")
            if kind not in _WAVEFORMS:
                self._marks.append((name, kind, blocks))
            elif (period := period if version >= 6 else conversions * ticks_per_conversion) > 0:
                factor, own_unit = in_volts(unit.decode("cp1252", "replace"))
                gain, zero = (scale / _COUNTS_PER_UNIT, offset) if kind == 1 else (1, 0)
                breaks = [0, *np.flatnonzero(starts[1:] - ends[:-1] > 1.5 * period) + 1]
                sizes = np.add.reduceat(counts, breaks)
                sweeps = map(Sweep, (starts[breaks] * self._tick_s).tolist(), sizes.tolist())
                rate_hz = float(f"{1 / (period * self._tick_s):.12g}")
                self.channels.append(FileChannel(name, rate_hz, own_unit, tuple(sweeps)))
                firsts = (np.cumsum(sizes) - sizes).tolist()
                self._waveforms.append(
                    _Waveform(blocks, np.cumsum(counts), firsts, gain * factor, zero * factor)
                )

    def _chain(
        self, file: IO[bytes], link: int, item_bytes: int, link_bytes: int
    ) -> Iterator[tuple[int, int, int, int]]:
        """Each block's place, items, first tick and last tick."""
        seen = set()
        while link > 0 and link not in seen:
            seen.add(link)
            file.seek(link * link_bytes)
            link, start, end, count = _BLOCK.unpack(file.read(_BLOCK.size))
            if file.tell() + count * item_bytes > self._size:
                raise EOFError
            if count:
                yield file.tell(), count, start, end

    def _items(self, blocks: _Blocks, chosen: slice) -> NDArray[Any]:
        parts = []
        with self.path.open("rb") as file:
            for place, count in zip(blocks.places[chosen], blocks.counts[chosen], strict=True):
                file.seek(place)
                parts.append(file.read(count * blocks.item.itemsize))
        return np.frombuffer(b"".join(parts), blocks.item)

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        own = self._waveforms[channel]
        first = own.sweep_firsts[sweep] + start
        low, high = np.searchsorted(own.ends, (first, first + stop - start - 1), "right")
        skipped = first - (own.ends[low] - own.blocks.counts[low])
        values = self._items(own.blocks, slice(low, high + 1))[skipped:][: stop - start]
        return np.asarray(values * own.gain + own.offset, np.float32)

    def marks(self) -> SortedRecording:
        units: list[tuple[str, Times]] = []
        events: list[tuple[str, Times]] = []
        for name, kind, blocks in self._marks:
            items = self._items(blocks, slice(None))
            if kind in _SPIKES:
                units += by_code(name, items["tick"] * self._tick_s, items["code"])
            else:
                events.append((name, items["tick"] * self._tick_s))
        return sorted_recording(_named(units, "unit"), _named(events, "events"), self.channels)


def _named(pairs: list[tuple[str, Times]], unnamed: str) -> dict[str, Times]:
    names = distinct((name for name, _ in pairs), unnamed)
    return {name: np.sort(times_s) for name, (_, times_s) in zip(names, pairs, strict=True)}
