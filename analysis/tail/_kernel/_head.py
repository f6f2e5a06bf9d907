"""Compares one frame with the picture of the head."""

import math

from analysis.tail._head_grid import COLUMNS, ROWS
from analysis.tail._kernel._lanes import LANES, Lanes, counting, lanes, load, sample, store
from analysis.tail._kernel._shared import Bytes, Singles, inlined, pasted


@inlined
def _total(values: Lanes, filters: Singles) -> float:
    store(filters, 6 * COLUMNS * ROWS, values)
    total = 0.0
    for lane in range(LANES):
        total += filters[6 * COLUMNS * ROWS + lane]
    return total


@inlined
def _dot(filters: Singles, one: int, other: int) -> float:
    products = lanes(0.0)
    for at in range(0, COLUMNS * ROWS, LANES):
        products += load(filters, one + at) * load(filters, other + at)
    return _total(products, filters)


@pasted
def compare_head(
    image: Bytes, wide: bool, centre: complex, step: complex, filters: Singles
) -> tuple[float, float, float, complex, float]:
    """Samples a grid about `centre`, whose rows lie `step` apart and across that direction.

    `filters` is (7, COLUMNS, ROWS), flat: the picture at unit norm; four filters that give the
    gain, and the gain times the move along, across and round; and scratch space. The mean across
    the larva is taken away, so a bar of light across it changes nothing.

    Returns the correlation, the gain, the mean level, the move in steps and the turn in radians.
    """
    size = COLUMNS * ROWS
    samples, sums = 5 * size, 6 * size
    level = lanes(0.0)
    for first in range(0, ROWS, LANES):
        rows, mean = counting() + (first - (ROWS - 1) / 2), lanes(0.0)
        for column in range(COLUMNS):
            middle = centre + 1j * step * (column - COLUMNS // 2)
            x, y = middle.real + rows * step.real, middle.imag + rows * step.imag
            found = sample(image, wide, x, y)
            store(filters, samples + column * ROWS + first, found)
            mean += found * (1 / COLUMNS)
        for at in range(samples + first, sums, ROWS):
            store(filters, at, load(filters, at) - mean)
        level += mean * (1 / ROWS)
    alike, gain = _dot(filters, 0, samples), _dot(filters, size, samples)
    along, across = _dot(filters, 2 * size, samples), _dot(filters, 3 * size, samples)
    turn, power = _dot(filters, 4 * size, samples), _dot(filters, samples, samples)
    scale = 1.0 / max(gain, 1e-6)
    match = alike / math.sqrt(power + 1.0)
    return match, gain, _total(level, filters), complex(along * scale, across * scale), turn * scale
