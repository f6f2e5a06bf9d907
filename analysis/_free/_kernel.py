"""Traces a body in a patch, from a guess at its head. Lengths are in the units of `_strip`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._free._judge import judge
from analysis._free._patch import Cells, Points, compiled, cut
from analysis._free._strip import (
    ACROSS,
    AHEAD,
    CENTROID_X,
    CENTROID_Y,
    CONTRAST,
    LIKENESS,
    MIDDLE,
    SIDE_STEP,
    STATIONS,
)

Facts = NDArray[np.float64]

_PLAIN = 0.6  # A likeness that needs no second reading.
_FRONT = 2.3 * np.exp(1j * np.radians([-105, -65, -35, -12, 12, 35, 65, 105]))
_CORE = np.array([0, 0.9j, -0.9j, 0.4])
_ROUND = np.exp(2j * np.pi * np.arange(24) / 24)
_BENDS = np.exp(1j * np.radians(np.arange(-39.0, 40, 13)))


@compiled
def _at(patch: Cells, z: complex) -> float:
    x = min(max(z.real, 0.0), patch.shape[1] - 1.001)
    y = min(max(z.imag, 0.0), patch.shape[0] - 1.001)
    i, j = np.uint64(y), np.uint64(x)
    k, m = i + np.uint64(1), j + np.uint64(1)
    x, y = x - j, y - i
    upper = patch[i, j] + x * (patch[i, m] - patch[i, j])
    return float(upper + y * (patch[k, j] + x * (patch[k, m] - patch[k, j]) - upper))


@compiled
def _ridge(patch: Cells, z: complex, side: complex) -> float:
    """Height over both flanks. The higher flank counts for more, so that an edge is no ridge."""
    left, right = _at(patch, z + side), _at(patch, z - side)
    return _at(patch, z) - 0.5 * (left + right) - 0.15 * abs(left - right)


@compiled
def _headness(patch: Cells, z: complex, forward: complex) -> float:
    core = front = 0.0
    for offset in _CORE:
        core += _at(patch, z + forward * offset)
    for offset in _FRONT:
        front += _at(patch, z + forward * offset)
    return core / len(_CORE) - front / len(_FRONT)


@compiled
def _summit(before: float, middle: float, after: float) -> float:
    """Where a parabola through three values peaks, from -1 to 1."""
    curve = 2 * middle - before - after
    if curve <= 0.5 * abs(after - before):
        return 0.0 if after == before else math.copysign(1.0, after - before)
    return 0.5 * (after - before) / curve


@compiled
def _unit(z: complex) -> complex:
    return z * (1 / math.sqrt(z.real**2 + z.imag**2 + 1e-12))


@compiled
def _trace(
    patch: Cells, head: complex, back: complex, unit: float, line: Points, facts: Facts
) -> None:
    """Fills the midline, a unit a point, and the `facts` of the patch along it.

    `back` points to the tail, or is 0 if that is unknown.
    """
    if back == 0:
        best = -1e9
        for way in _ROUND:
            step, total = way * unit, 0.0
            for k in range(2, 5):
                total += _ridge(patch, head + k * step, 2j * step) / k
            if total > best:
                best, back = total, way
    for _ in range(8):
        step, moved = -back * unit, 0.0
        for probe in (0.5 * step, 0.5j * step):
            here = _headness(patch, head, step)
            less, more = _headness(patch, head - probe, step), _headness(patch, head + probe, step)
            shift = _summit(less, here, more)
            head += shift * probe
            moved += abs(shift)
        for _ in range(2):
            trunk, side = head + 2.7 * unit * back, 0.6j * unit * back
            shift = _summit(_at(patch, trunk - side), _at(patch, trunk), _at(patch, trunk + side))
            back = _unit(trunk + shift * side - head)
            moved += 0.5 * abs(shift)
        if moved < 0.15:
            break
    line[0], line[1], line[2] = head, head + back * unit, head + 2 * back * unit
    way, scores = back, np.empty(len(_BENDS))
    for k in range(3, len(line)):
        width = max(2.0 - 0.1 * k, 1.2)
        for b in range(len(_BENDS)):
            step = way * _BENDS[b] * unit
            scores[b] = _ridge(patch, line[k - 1] + 1.7 * step, 1j * width * step)
        b = int(np.argmax(scores))
        if scores[b] > 0:
            way *= _BENDS[b]
            if 0 < b < len(_BENDS) - 1:
                way = _unit(way * (1 + 0.227j * _summit(scores[b - 1], scores[b], scores[b + 1])))
        line[k] = line[k - 1] + way * unit
    strip = np.empty((STATIONS, ACROSS), np.float32)
    for row in range(STATIONS):
        k = row - AHEAD
        centre = line[k] if k > 0 else head + k * back * unit
        step = line[k] - line[k - 1] if k > 0 else back * unit
        for column in range(ACROSS):
            strip[row, column] = _at(patch, centre + 1j * step * SIDE_STEP * (column - MIDDLE))
    judge(strip, line, facts)


@compiled
def trace_all(patch: Cells, heads: Points, unit: float, lines: Points, facts: Facts) -> None:
    line, other = np.empty(lines.shape[1], np.complex128), np.empty(facts.shape[1])
    for n in range(len(heads)):
        _trace(patch, heads[n], complex(0.0, 0.0), unit, lines[n], facts[n])
        if facts[n, LIKENESS] > _PLAIN:
            continue
        # The darkest spot may be the swim bladder. The head is then beyond it, at either end.
        spot, back = lines[n, 0], _unit(lines[n, 2] - lines[n, 0])
        for way in (back, -back):
            _trace(patch, spot - 3 * unit * way, way, unit, line, other)
            if other[LIKENESS] * other[CONTRAST] > facts[n, LIKENESS] * facts[n, CONTRAST]:
                for k in range(len(line)):
                    lines[n, k] = line[k]
                for k in range(len(other)):
                    facts[n, k] = other[k]


@compiled
def follow_all(
    pixels: NDArray[Any],
    levels: Cells,
    background: Cells,
    size: int,
    shift: int,
    unit: float,
    lines: Points,
    facts: Facts,
) -> None:
    """Traces each of `lines` again, in place, reading only the pixels around it."""
    box, margin = np.empty(4, np.int64), 4.5 * unit
    width, height = pixels.shape[1] // size, pixels.shape[0] // size
    for n in range(len(lines)):
        line = lines[n]
        left = right = line[0].real
        top = bottom = line[0].imag
        for z in line:
            left, right = min(left, z.real), max(right, z.real)
            top, bottom = min(top, z.imag), max(bottom, z.imag)
        box[0] = min(max(int(left - margin), 0), width - 2)
        box[1] = min(max(int(top - margin), 0), height - 2)
        box[2] = min(max(int(right + margin) + 2, box[0] + 2), width)
        box[3] = min(max(int(bottom + margin) + 2, box[1] + 2), height)
        corner = complex(box[0], box[1])
        patch = cut(pixels, levels, background, size, shift, unit, box)
        _trace(patch, line[0] - corner, _unit(line[2] - line[0]), unit, line, facts[n])
        for k in range(len(line)):
            line[k] += corner
        facts[n, CENTROID_X] += box[0]
        facts[n, CENTROID_Y] += box[1]
