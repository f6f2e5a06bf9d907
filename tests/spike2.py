"""Writes small Spike2 .smr files (SON version 6) with known contents."""

import struct

import numpy as np

TICK_S = 1e-5

_RISING_EVENTS, _WAVEMARKS, _REAL_WAVEFORM = 3, 6, 9
_MARK = np.dtype([("tick", "<i4"), ("code", "<i4"), ("waveform", "<i2", 8)])
_PER_BLOCK = 1000


def write_smr(path, units=None, events=None, waveforms=None, rate_hz=25_000):
    """Names have up to nine characters, and times are rounded to `TICK_S`.

    `units` and `events` map names to times. A unit may instead be {marker code: times}, for
    several on one channel. `waveforms` maps names to stretches, each (start_s, millivolts).
    """
    period = round(1 / (rate_hz * TICK_S))
    channels = []
    for name, stretches in (waveforms or {}).items():
        ticks = [_ticks(start_s) + period * np.arange(len(mv)) for start_s, mv in stretches]
        values = [np.asarray(mv, "<f4") for _, mv in stretches]
        channels.append((name, _REAL_WAVEFORM, list(zip(ticks, values, strict=True))))
    for name, given in (units or {}).items():
        coded = given if isinstance(given, dict) else {1: given}
        rows = sorted((tick, code, 0) for code in coded for tick in _ticks(coded[code]))
        marks = np.array(rows, _MARK)
        channels.append((name, _WAVEMARKS, [(marks["tick"], marks)]))
    for name, times_s in (events or {}).items():
        ticks = np.sort(_ticks(times_s))
        channels.append((name, _RISING_EVENTS, [(ticks, ticks)]))

    first = 512 + 140 * len(channels)
    headers, data = b"", b""
    for number, (name, kind, stretches) in enumerate(channels):
        blocks = [
            (ticks[at : at + _PER_BLOCK], items[at : at + _PER_BLOCK])
            for ticks, items in stretches
            for at in range(0, len(ticks), _PER_BLOCK)
        ]
        start, previous = first + len(data) if blocks else -1, -1
        for index, (ticks, items) in enumerate(blocks, 1):
            here = first + len(data)
            following = here + 20 + items.nbytes if index < len(blocks) else -1
            links = previous, following, ticks[0], ticks[-1], number + 1, len(items)
            data, previous = data + struct.pack("<4i2h", *links) + items.tobytes(), here
        extra = _MARK["waveform"].itemsize if kind == _WAVEMARKS else 0
        headers += struct.pack("<h3i2h80x", 0, -1, start, previous, len(blocks), extra)
        headers += struct.pack("<2ih10pfBx", 0, period, number, name.encode(), rate_hz, kind)
        headers += struct.pack("<2f6ph", 1.0, 0.0, b"mV", 1)
    facts = 6, b"(C) CED 87", round(TICK_S * 1e6), 1, 0, first, len(channels), 1e-6
    head = struct.pack("<h10s8x3hih12xd", *facts).ljust(512, b"\0")
    path.write_bytes(head + headers + data)
    return path


def _ticks(times_s):
    return np.round(np.asarray(times_s, float) / TICK_S).astype("<i4")
