"""Joins a body's line to its traced tail, and measures the whole."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from analysis._free._patch import Points, compiled
from analysis._free._strip import BASE, LENGTH

Floats = NDArray[np.float64]

_RESOLVED = 9  # Units. A shorter line ends before the tail does much.
_LEAST_CONFIDENCE, _LEAST_SHARE = 0.4, 0.6
_STRAYED_UNITS = 1.5


@compiled
def _along(points: Points, place: float) -> complex:
    k = min(int(place), len(points) - 2)
    return complex(points[k] + (place - k) * (points[k + 1] - points[k]))


@compiled
def midlines_all(
    lines: Points,
    facts: Floats,
    seen: NDArray[np.bool_],
    paths: Points,
    ends: NDArray[np.int64],
    confidence: Floats,
    midlines: Points,
    angles: Floats,
) -> None:
    """Fills `midlines`, and `angles` with the bend and the tail's angle, where they are known.

    The tail is traced with the walls in the picture. So where it strays from the body's line,
    which may have had them taken away, its `confidence` is put to 0 and the line is used alone.
    """
    for n in range(len(lines)):
        if not seen[n]:
            continue
        line, path, length = lines[n], paths[n], facts[n, LENGTH]
        unit, trunk = abs(line[1] - line[0]), line[2] - line[0]
        traced = confidence[n] >= _LEAST_CONFIDENCE and ends[n] >= _LEAST_SHARE * (len(path) - 1)
        step = abs(path[1] - path[0]) / unit if traced else 1.0
        for k in range(BASE + 1, int(min(length - 2, BASE + ends[n] * step))):
            traced &= abs(_along(path, (k - BASE) / step) - line[k]) < _STRAYED_UNITS * unit
        length = BASE + ends[n] * step if traced else length
        count, point = midlines.shape[1], 0j
        for k in range(count + 1):
            place = length * ((k + 1) / count if k < count else 0.75)
            on_tail = traced and place > BASE
            point = _along(path, (place - BASE) / step) if on_tail else _along(line, place)
            if k < count:
                midlines[n, k] = point
        if traced or length >= _RESOLVED:
            angles[n, 0] = cmath.phase((midlines[n, -1] - point) * trunk.conjugate())
        if not traced:
            confidence[n] = 0.0
            continue
        total, previous = 0.0, trunk
        for j in range(2 - ends[n] % 2, ends[n] + 1, 2):
            segment = path[j] - path[max(j - 2, 0)]
            turn = segment * previous.conjugate()
            total, previous = total + math.atan2(turn.imag, turn.real), segment
        angles[n, 1] = total
