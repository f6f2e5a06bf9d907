"""Traces a body in a patch, from a guess at its head. Lengths are in the units of `_strip`."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._free._glimpse import glimpse
from analysis._free._judge import judge
from analysis._free._patch import Cells, Points, at, compiled, cut
from analysis._free._strip import (
    ACROSS,
    AHEAD,
    CENTROID_X,
    CENTROID_Y,
    CONTRAST,
    FIT,
    MIDDLE,
    READINGS,
    SHAPE,
    SIDE_STEP,
    STATIONS,
    STILL_PLAIN,
)

Facts = NDArray[np.float64]

_PLAIN = 0.6  # A shape that needs no second reading.
_FRONT = 2.3 * np.exp(1j * np.radians([-105, -65, -35, -12, 12, 35, 65, 105]))
_CORE = np.array([0, 0.9j, -0.9j, 0.4])
_ROUND = np.exp(2j * np.pi * np.arange(24) / 24)
_BENDS = np.exp(1j * np.radians(np.arange(-39.0, 40, 13)))


@compiled
def _ridge(patch: Cells, z: complex, side: complex) -> float:
    """Height over both flanks. The higher flank counts for more, so that an edge is no ridge."""
    left, right = at(patch, z + side), at(patch, z - side)
    return at(patch, z) - 0.5 * (left + right) - 0.15 * abs(left - right)


@compiled
def _headness(patch: Cells, z: complex, forward: complex) -> float:
    core = front = 0.0
    for offset in _CORE:
        core += at(patch, z + forward * offset)
    for offset in _FRONT:
        front += at(patch, z + forward * offset)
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
    """Fills the midline, a unit a point, and the `facts` of the patch along it. `back` points
    roughly to the tail."""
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
            shift = _summit(at(patch, trunk - side), at(patch, trunk), at(patch, trunk + side))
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
            strip[row, column] = at(patch, centre + 1j * step * SIDE_STEP * (column - MIDDLE))
    judge(strip, line, facts)


@compiled
def _trunk(patch: Cells, head: complex, unit: float, shunned: complex) -> complex:
    """The way of the clearest ridge from `head`, that is not near the way `shunned`."""
    best, back = -1e9, _ROUND[0]
    for way in _ROUND:
        if (way * shunned.conjugate()).real < 0.5:
            step, total = way * unit, 0.0
            for k in range(2, 5):
                total += _ridge(patch, head + k * step, 2j * step) / k
            if total > best:
                best, back = total, way
    return complex(back)


@compiled
def trace_all(
    pixels: NDArray[Any],
    shades: Cells,
    background: Cells,
    size: int,
    shift: int,
    unit: float,
    patch: Cells,
    corner: complex,
    heads: Points,
    least_contrast: float,
    lines: Points,
    facts: Facts,
    glimpses: Cells,
) -> None:
    """Fills READINGS rows for each of `heads`. Those that are not needed are left alone."""
    for n in range(len(heads)):
        first = READINGS * n
        for row in range(first, first + READINGS):
            spot = heads[n] if row == first else lines[first, 0]
            back = 0j if row == first else _unit(lines[first, 2] - spot)
            if row < first + 2:  # The clearest ridge may be a wall, or the fish's own coiled tail.
                back = _trunk(patch, spot, unit, back)
            else:  # The darkest spot may be the swim bladder, with the head beyond it.
                back *= 1 if row == first + 2 else -1
                spot -= 3 * unit * back
            _trace(patch, spot, back, unit, lines[row], facts[row])
            if facts[first, CONTRAST] < least_contrast:
                facts[first, FIT] = 0
                break
            glimpse(
                pixels, shades, background, size, shift, unit,
                patch, corner, lines[row], facts[row], glimpses[row],
            )  # fmt: skip
            if facts[first, SHAPE] > _PLAIN:
                break


@compiled
def follow_all(
    pixels: NDArray[Any],
    shades: Cells,
    background: Cells,
    size: int,
    shift: int,
    unit: float,
    lines: Points,
    facts: Facts,
    glimpses: Cells,
) -> None:
    """Traces each of `lines` again, in place, reading only the pixels around it."""
    box, margin = np.empty(4, np.int64), 4.8 * unit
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
        patch = cut(pixels, shades, background, size, shift, unit, box)
        _trace(patch, line[0] - corner, _unit(line[2] - line[0]), unit, line, facts[n])
        if facts[n, SHAPE] <= STILL_PLAIN:
            glimpse(
                pixels, shades, background, size, shift, unit,
                patch, corner, line, facts[n], glimpses[n],
            )  # fmt: skip
        for k in range(len(line)):
            line[k] += corner
        facts[n, CENTROID_X] += box[0]
        facts[n, CENTROID_Y] += box[1]
