"""What the net is shown of a traced body: three views of it, and a few numbers.

Any change here, or to the tracing, calls for `python benchmarks/train_fish.py`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._free._patch import Cells, Points, at, compiled
from analysis._free._strip import CONTRAST, FIT, SHAPE

LEAST_FIT = 0.12  # Anything worse is not worth a look.

# Rows and columns: the body straightened, its surroundings, and the head in the frame's own
# pixels, where the eyes show. Each row runs across the body.
VIEWS = _BODY, _AROUND, _HEAD = (21, 7), (7, 7), (14, 11)
_FIRST_AROUND = math.prod(_BODY)
_FIRST_HEAD = _FIRST_AROUND + math.prod(_AROUND)
_NUMBERS = _FIRST_HEAD + math.prod(_HEAD)
GLIMPSE, LOG_UNIT = _NUMBERS + 10, _NUMBERS + 4


@compiled
def _shade(pixels: NDArray[Any], shades: Cells, scale: float, z: complex) -> float:
    x = min(max(z.real, 0.0), pixels.shape[1] - 1.001)
    y = min(max(z.imag, 0.0), pixels.shape[0] - 1.001)
    i, j = np.uint64(y), np.uint64(x)
    k, m = i + np.uint64(1), j + np.uint64(1)
    x, y = x - j, y - i
    upper = (1 - x) * pixels[i, j] + x * pixels[i, m]
    lower = (1 - x) * pixels[k, j] + x * pixels[k, m]
    return float(shades[np.uint64(((1 - y) * upper + y * lower) * scale)])


@compiled
def glimpse(
    pixels: NDArray[Any],
    shades: Cells,
    background: Cells,
    size: int,
    shift: int,
    unit: float,
    patch: Cells,
    corner: complex,
    line: Points,
    facts: NDArray[np.float64],
    out: Cells,
) -> None:
    """`line` is in the cells of `patch`, which begins at the cell `corner` of the frame."""
    if facts[FIT] < LEAST_FIT:
        return
    head, back = line[0], line[1] - line[0]
    for row in range(_BODY[0]):
        k = row - 4
        centre, step = (line[k], line[k] - line[k - 1]) if k > 0 else (head + k * back, back)
        for column in range(_BODY[1]):
            out[row * _BODY[1] + column] = at(patch, centre + 0.85j * (column - 3) * step)
    for row in range(_AROUND[0]):
        for column in range(_AROUND[1]):
            place = head + back * complex(1.8 * row - 5.4, 1.7 * (column - 3))
            out[_FIRST_AROUND + row * _AROUND[1] + column] = at(patch, place)
    scale, origin = size**2 / (1 << shift), (size - 1) / 2 * (1 + 1j)
    for row in range(_HEAD[0]):
        for column in range(_HEAD[1]):
            place = corner + head + back * complex(0.5 * row - 2.25, 0.42 * (column - 5))
            value = _shade(pixels, shades, scale, place * size + origin)
            if background.size:
                value -= at(background, place)
            out[_FIRST_HEAD + row * _HEAD[1] + column] = value

    water = spread = 0.0
    for k in range(_FIRST_AROUND, _FIRST_HEAD):
        water += out[k] / (_FIRST_HEAD - _FIRST_AROUND)
    for k in range(9 * _BODY[1]):
        spread += (out[k] - water) ** 2 / (9 * _BODY[1])
    spread = math.sqrt(spread) + 1e-4
    for k in range(_NUMBERS):
        value = (out[k] - np.float32(water)) / np.float32(spread)
        out[k] = value / (np.float32(1) + np.float32(0.2) * abs(value))
    numbers = out[_NUMBERS:]
    numbers[0], numbers[1] = math.log(spread + 0.005), facts[CONTRAST] / spread
    numbers[2], numbers[3] = facts[FIT], math.sqrt(facts[SHAPE])
    numbers[4], numbers[5] = math.log(min(unit * size, 5.0)), background.size > 0
    for k in range(4):  # How far the body has turned.
        numbers[6 + k] = abs(line[3 * k + 4] - line[3 * k + 3] - back) / unit
