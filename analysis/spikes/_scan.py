"""Finds and measures the candidates for spikes in a trace, compiled.

A candidate is judged on the samples up to a fixed distance after it, and on no later ones, so the
result does not depend on how many more have arrived.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from analysis.spikes._kernels import condition
from analysis.spikes._state import ACTION_POTENTIAL, FILTERED, GOOD, PEAK, RAW

COLUMNS = 8  # Of a row that is found: kind, channel, column, and five measures.

_RISE_S = 0.004  # An action potential's foot lies within this time before its peak.
_TRANSIENT_S = 0.0007
_SQUARE_FROM_HZ = 9000.0  # Sampled more slowly, a spike too can rise within one sample.
_VARIATION = 0.1  # Of a cell's spikes around their mean shape, relative to their size.


@njit(cache=True, nogil=True)
def advance(
    volts: NDArray[np.float32],
    start: int,
    stop: int,
    trace: NDArray[np.float32],
    marks: NDArray[np.uint8],
    at: int,
    filters: NDArray[Any],
    tones: NDArray[Any],
    design: NDArray[np.float64],
    scans: NDArray[Any],
    shapes: NDArray[np.float64],
    dead: int,
    rate_hz: float,
    found: NDArray[np.float64],
) -> int:
    """`condition` and `scan` in one call, since a call costs as much as a short block does."""
    condition(volts, start, stop, trace, marks, at, filters, tones, design)
    return scan(trace, marks, at + stop - start, False, scans, shapes, dead, rate_hz, found)


@njit(cache=True, nogil=True)
def scan(
    trace: NDArray[np.float32],
    marks: NDArray[np.uint8],
    end: int,
    last: bool,
    scans: NDArray[Any],
    shapes: NDArray[np.float64],
    dead: int,
    rate_hz: float,
    found: NDArray[np.float64],
) -> int:
    """Writes a row to `found` for each candidate that columns up to `end` decide.

    With `last`, no more will come. Returns the number of rows.
    """
    count = 0
    for channel in range(len(scans)):
        state, raw, signal = scans[channel], trace[RAW, channel], trace[FILTERED, channel]
        floor_v, first = state["floor_v"], state["peaks_from"]
        stop = max(first, end if last else end - state["peaks_ahead"])
        for at in range(first, stop):
            if abs(signal[at]) > floor_v and marks[channel, at] == GOOD:
                row = found[count]
                if _peak(raw, signal, at, end, dead, state, shapes[channel], rate_hz, row):
                    row[0], row[1], row[2] = PEAK, channel, at
                    count += 1
        state["peaks_from"] = stop

        rise_v, ahead, first = state["rise_v"], state["rises_ahead"], state["rises_from"]
        stop = max(first, end if last else end - ahead)
        for at in range(first, stop if rise_v < math.inf else first):
            if raw[at] > raw[at - 1]:
                row = found[count]
                if _rise(raw, signal, at, min(at + ahead + 1, end), dead, state, rate_hz, row):
                    row[0], row[1], row[2] = ACTION_POTENTIAL, channel, at
                    count += 1
        state["rises_from"] = stop
    return count


@njit(cache=True, nogil=True)
def _peak(
    raw: NDArray[np.float32],
    signal: NDArray[np.float32],
    at: int,
    end: int,
    dead: int,
    state: Any,
    shape: NDArray[np.float64],
    rate_hz: float,
    row: NDArray[np.float64],
) -> bool:
    """Whether this is the largest value of its sign within `dead`. If so, `row` gets

    its value; the extreme of the other sign; whether the raw signal has a square edge or stands
    still; the misfit to `shape`; and the share of the raw excursion that does not come back.
    """
    sign = 1.0 if signal[at] > 0 else -1.0
    size, other = sign * signal[at], 0.0
    for lag in range(1, dead + 1):
        before = sign * signal[at - lag]
        after = sign * signal[at + lag] if at + lag < end else 0.0
        if before >= size or after > size:
            return False
        other = max(other, -before, -after)
    if other > size and sign == -state["sign"]:  # A lobe of one of the cell's own spikes.
        return False

    half = len(shape) // 2
    near = raw[at - half : min(at + half + 1, end)]
    jump, squares = 0.0, 0.0
    for k in range(1, len(near)):
        jump = max(jump, abs(near[k] - near[k - 1]))
    for k in range(1, len(near)):
        change = abs(near[k] - near[k - 1])
        squares += change**2 if change < 0.4 * jump else 0.0
    extent = max(near.max() - near.min(), 1e-30)
    steep = jump > (0.8 if rate_hz > 1.5 * _SQUARE_FROM_HZ else 0.93) * extent
    square = rate_hz > _SQUARE_FROM_HZ and steep and jump**2 > 100 * squares / len(near)
    still = len(near) == len(shape) and near[half:].min() == near[half:].max() and squares > 0
    edge = max(1, half // 4)
    shift = abs(near[-edge:].mean() - near[:edge].mean()) / extent

    misfit = 0.0
    if sign == state["sign"]:
        misfit = _misfit(signal[at - half : at - half + len(near)], size, shape, state["noise_v"])
    row[3], row[4], row[5], row[6], row[7] = signal[at], other, square or still, misfit, shift
    return True


@njit(cache=True, nogil=True)
def _misfit(
    wave: NDArray[np.float32], size: float, shape: NDArray[np.float64], noise_v: float
) -> float:
    """What the scaled shape leaves unexplained, over what is expected of the cell's own spikes.

    Another cell's spike spoils one side of the peak, so the better side counts.
    """
    half, least = len(shape) // 2, math.inf
    for low, high in ((0, half + 1), (half, len(wave))):
        own, seen, product = 1e-30, 0.0, 0.0
        for k in range(low, high):
            value = np.float64(wave[k])
            own, seen, product = own + shape[k] ** 2, seen + value**2, product + value * shape[k]
        least = min(least, max(seen - max(product, 0.0) ** 2 / own, 0.0) / (high - low))
    return math.sqrt(least / (noise_v**2 + (_VARIATION * size) ** 2))


@njit(cache=True, nogil=True)
def misfits(
    waves: NDArray[np.float32],
    sizes: NDArray[np.float64],
    shape: NDArray[np.float64],
    noises_v: NDArray[np.float64],
) -> NDArray[np.float64]:
    found = np.empty(len(waves))
    for k in range(len(waves)):
        found[k] = _misfit(waves[k], sizes[k], shape, noises_v[k])
    return found


@njit(cache=True, nogil=True)
def _rise(
    raw: NDArray[np.float32],
    signal: NDArray[np.float32],
    at: int,
    stop: int,
    dead: int,
    state: Any,
    rate_hz: float,
    row: NDArray[np.float64],
) -> bool:
    """Whether the raw signal rises to a peak here, and loses a third of that before `stop`.

    If so, `row` gets the filtered peak; the rise; whether it is an electrical pulse; the level of
    its foot; and its width in seconds, at two thirds of its height.
    """
    top = foot = raw[at]
    if at + 1 < stop and raw[at + 1] > top:
        return False
    jump, filtered = 0.0, 0.0
    for k in range(at - 1, at - 1 - round(_RISE_S * rate_hz), -1):
        if raw[k] >= top:
            if at - k <= dead:
                return False
            break
        foot, jump = min(foot, raw[k]), max(jump, raw[k + 1] - raw[k])
        filtered = max(filtered, signal[k + 1])
    rise = top - foot
    if rise < state["rise_v"]:
        return False
    left, right, lowest, settled = at, stop, top, top
    for k in range(at + 1, stop):
        if raw[k] > top and (right == stop or k - at <= dead):
            return False
        if k - at <= dead:
            lowest = min(lowest, raw[k])
        settled = min(settled, raw[k])
        if raw[k] < top - rise / 3:
            right = min(right, k)
    cut_short = stop <= at + state["rises_ahead"]
    if right == stop and not (cut_short and rise > 0.7 * abs(foot)):
        return False
    while raw[left - 1] > top - rise / 3:
        left -= 1
    pulse = (rate_hz > _SQUARE_FROM_HZ and jump > 0.85 * rise) or foot - lowest > 0.7 * rise
    # A brief peak that stays well up is the electrode's own, at the edge of a current step.
    pulse |= right - left < _TRANSIENT_S * rate_hz and settled > foot + 0.3 * rise and not cut_short
    row[3], row[4], row[5], row[6], row[7] = filtered, rise, pulse, foot, (right - left) / rate_hz
    return True


@njit(cache=True, nogil=True)
def measure(
    raw: NDArray[np.float32],
    signal: NDArray[np.float32],
    marks: NDArray[np.uint8],
    spikes: NDArray[np.int64],
    rate_hz: float,
) -> tuple[float, float, float, float, float]:
    """The noise of a stretch, away from `spikes`; its colour; the share of samples that repeat;
    and the raw signal's level and its typical change in 2 ms. NaN if too little is usable.
    """
    lag, apart = max(1, round(1e-4 * rate_hz)), round(0.002 * rate_hz)
    stride = max(1, len(raw) // 1000)  # Neighbouring samples say little that is new.
    chosen, count = np.empty(len(raw) // stride + 1, np.int64), 0
    for avoided in (len(spikes), 0):
        count = following = 0
        for at in range(apart, len(raw), stride):
            while following < avoided and spikes[following] + apart < at:
                following += 1
            if marks[at] == GOOD and (following == avoided or spikes[following] - apart // 2 > at):
                chosen[count] = at
                count += 1
        if count > len(chosen) // 6:
            break
    if count * stride < 0.015 * rate_hz:
        return math.nan, math.nan, math.nan, math.nan, math.nan
    values = np.empty(count)
    for k in range(count):
        values[k] = abs(signal[chosen[k]])
    noise = float(np.median(values)) / 0.6745
    total, changes, repeats = 1e-300, 0.0, 0
    for at in chosen[:count]:
        total += min(abs(signal[at]), 3 * noise)
        changes += min(abs(signal[at] - signal[at - lag]), 3 * noise)
        repeats += raw[at] == raw[at - 1]
    few = count // 8 + 1
    for k in range(few):
        values[k] = raw[chosen[k * count // few]]
    level = float(np.median(values[:few]))
    for k in range(few):
        at = chosen[k * count // few]
        values[k] = abs(raw[at] - raw[at - apart + k % (apart // 2)])
    return noise, changes / total, repeats / count, level, float(np.median(values[:few]))
