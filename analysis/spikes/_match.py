"""Fits templates to a stretch of signal, to a quarter of a sample, compiled.

A template is a table (4, samples), whose row q is its shape delayed by q quarters of a sample.
A position counts quarters from the signal's start to the template's. A prior is the mean of the
template's amplitude and the inverse of its variance, with the noise's variance as the unit.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

Values = NDArray[np.float64]

QUARTERS = 4


@njit(cache=True, nogil=True)
def delayed(wave: Values, delay: float) -> Values:
    """The wave, later by up to a sample either way, by cubic interpolation."""
    out, whole = np.empty_like(wave), math.floor(-delay)
    t, last = -delay - whole, len(wave) - 1
    for k in range(len(wave)):
        a, b = wave[min(max(k + whole - 1, 0), last)], wave[min(max(k + whole, 0), last)]
        c, d = wave[min(max(k + whole + 1, 0), last)], wave[min(k + whole + 2, last)]
        out[k] = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return out


@njit(cache=True, nogil=True)
def centred(waves: Values, peak: int) -> Values:
    """Each row, moved so that the top of the parabola through its peak lies on that sample."""
    out = np.empty_like(waves)
    for row in range(len(waves)):
        before, top, after = waves[row, peak - 1], waves[row, peak], waves[row, peak + 1]
        bend = before - 2 * top + after
        delay = (after - before) / (2 * bend) if bend else 0.0
        out[row] = delayed(waves[row], min(max(delay, -1.0), 1.0))
    return out


@njit(cache=True, nogil=True)
def whitened(wave: Values, taps: Values) -> Values:
    out = np.zeros_like(wave)
    for lag in range(len(taps)):
        for k in range(lag, len(wave)):
            out[k] += taps[lag] * wave[k - lag]
    return out


@njit(cache=True, nogil=True)
def subtract(signal: Values, table: Values, position: int, amplitude: float) -> None:
    start, shape = position >> 2, table[position & 3]
    for k in range(max(0, -start), min(len(shape), len(signal) - start)):
        signal[start + k] -= amplitude * shape[k]


@njit(cache=True, nogil=True, fastmath=True)
def _score(
    signal: Values, table: Values, position: int, mean: float, weight: float
) -> tuple[float, float]:
    """Twice the log of the evidence for the template here, and its likeliest amplitude."""
    start = position >> 2
    low, high = max(0, -start), min(table.shape[1], len(signal) - start)
    shape, seen = table[position & 3, low : max(low, high)], signal[start + low :]
    product, energy = 0.0, 0.0
    for k in range(len(shape)):
        product += seen[k] * shape[k]
        energy += shape[k] * shape[k]
    amplitude = max((product + weight * mean) / (energy + weight), 0.0)
    gain = amplitude * (2 * product - amplitude * energy) - weight * (amplitude - mean) ** 2
    return gain - math.log1p(energy / weight), amplitude


@njit(cache=True, nogil=True)
def place(
    signal: Values, table: Values, low: int, high: int, mean: float, weight: float
) -> tuple[float, int, float]:
    """The best score from position `low` to `high`, with its position and amplitude."""
    best, at, size, stride = -math.inf, low, 0.0, QUARTERS
    first, last = low, high
    for _ in range(2):
        for position in range(first, last + 1, stride):
            score, amplitude = _score(signal, table, position, mean, weight)
            if score > best:
                best, at, size = score, position, amplitude
        first, last, stride = max(low, at - 3), min(high, at + 3), 1
    return best, at, size


@njit(cache=True, nogil=True)
def match(
    signal: Values, tables: Values, priors: Values, centre: int, near: int, far: int, enough: float
) -> Values:
    """Explains `signal` by one template within `near` of `centre`, and perhaps by a second.

    A second is sought, within `far`, if the first leaves more energy than `enough`. A template
    whose prior's mean is 0 is not tried. Returns a row for each spike: its template, position
    and amplitude, and the energy that all leave. `signal` is left as that remainder.
    """
    best, found = -math.inf, np.zeros((2, 4))
    for one in range(len(tables)):
        if priors[one, 0] > 0:
            score, at, size = place(
                signal, tables[one], centre - near, centre + near, priors[one, 0], priors[one, 1]
            )
            if score > best:
                best, found[0, 0], found[0, 1], found[0, 2] = score, one, at, size
    if best == -math.inf:
        return found[:0]
    total, count = (signal * signal).sum(), 1
    if total - best > enough:
        best += 25 + 0.02 * max(best, 0.0)  # A second spike always explains some noise.
        for one in range(len(tables)):
            for other in range(len(tables)):
                if other != one and priors[one, 0] > 0 and priors[other, 0] > 0:
                    pair = _pair(signal, tables, priors, one, other, centre, near, far)
                    if pair[0] > best:
                        best, count = pair[0], 2
                        found[0, 0], found[0, 1], found[0, 2] = one, pair[1], pair[2]
                        found[1, 0], found[1, 1], found[1, 2] = other, pair[3], pair[4]
    for row in found[:count]:
        subtract(signal, tables[int(row[0])], int(row[1]), row[2])
    found[:, 3] = (signal * signal).sum()
    return found[:count]


@njit(cache=True, nogil=True)
def _pair(
    signal: Values,
    tables: Values,
    priors: Values,
    one: int,
    other: int,
    centre: int,
    near: int,
    far: int,
) -> tuple[float, int, float, int, float]:
    """Tries the first at every place, since two spikes together peak where neither does."""
    mean, weight, mean2, weight2 = (
        priors[one, 0],
        priors[one, 1],
        priors[other, 0],
        priors[other, 1],
    )
    table, table2, rest = tables[one], tables[other], signal.copy()
    best, at, size, at2, size2 = -math.inf, centre, mean, centre, mean2
    for position in range(centre - near, centre + near + 1, QUARTERS):
        rest[:] = signal
        subtract(rest, table, position, mean)
        score, there, amplitude = place(rest, table2, centre - far, centre + far, mean2, weight2)
        score -= (rest * rest).sum()
        if score > best:
            best, at, at2, size2 = score, position, there, amplitude
    for _ in range(3):
        rest[:] = signal
        subtract(rest, table2, at2, size2)
        _, at, size = place(rest, table, at - QUARTERS, at + QUARTERS, mean, weight)
        rest[:] = signal
        subtract(rest, table, at, size)
        low, high = max(at2 - QUARTERS, centre - far), min(at2 + QUARTERS, centre + far)
        best, at2, size2 = place(rest, table2, low, high, mean2, weight2)
    best += (signal * signal).sum() - (rest * rest).sum() - weight * (size - mean) ** 2
    return best - math.log1p((table[0] * table[0]).sum() / weight), at, size, at2, size2


def tabulate(shape: Values) -> Values:
    return np.array([delayed(shape, quarter / QUARTERS) for quarter in range(QUARTERS)])
