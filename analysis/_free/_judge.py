"""How like a fish a traced body is, whatever its contrast."""

import numpy as np
from numpy.typing import NDArray

from analysis._free._patch import Cells, Points, compiled
from analysis._free._strip import (
    AHEAD,
    CENTROID_X,
    CENTROID_Y,
    CONTRAST,
    FIT,
    LENGTH,
    MIDDLE,
    NORMS,
    POINTS,
    SHAPE,
    STATIONS,
    TEMPLATES,
    WEIGHTS,
)

_FRONT_ROWS = 14  # Clutter beside these counts against it.
_FADED = 0.08  # Of the contrast: the tail ends here.


@compiled
def _share(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@compiled
def judge(strip: Cells, line: Points, facts: NDArray[np.float64]) -> None:
    """Fills `facts`. SHAPE is the product of four tests, each from 0 to 1:

    it matches a template; there is clear water before the head, which a swim bladder or a
    scratch lacks; it has a trunk and a tail, unlike dirt; and it thins out, unlike a probe.
    """
    even, ridge = np.empty(TEMPLATES.shape[1], np.float32), np.empty(STATIONS)
    power = uneven = flanks = flanks_squared = 0.0
    for row in range(STATIONS):
        flank = 0.5 * (strip[row, 0] + strip[row, 2 * MIDDLE])
        for side in range(MIDDLE + 1):
            left, right = strip[row, MIDDLE - side], strip[row, MIDDLE + side]
            value = (0.5 * (left + right) - flank) * WEIGHTS[row, side]
            even[row * (MIDDLE + 1) + side] = value
            power += value**2
            if row < _FRONT_ROWS:
                uneven += (0.5 * (left - right) * WEIGHTS[row, side]) ** 2
        if row < _FRONT_ROWS:
            flanks += flank
            flanks_squared += flank**2
        near = 3 if row < AHEAD + 5 else 2
        ridge[row] = (
            strip[row, MIDDLE] - (strip[row, MIDDLE - near] + strip[row, MIDDLE + near]) / 2
        )
    match = contrast = 1e-6
    for n in range(len(TEMPLATES)):
        product = np.float32(0)
        for k in range(len(even)):
            product += even[k] * TEMPLATES[n, k]
        if product > match:
            match = float(product)
            contrast = match / NORMS[n]
    clutter = uneven + 4 * (flanks_squared - flanks**2 / _FRONT_ROWS)
    fit = match**2 / (power + 0.3 * clutter + 1e-9)

    before, water, darkest, faintest = -1e9, 0.0, -1e9, 1e9
    for k in range(-2, 3):
        before = max(before, strip[1, MIDDLE + k])
        water += strip[0, MIDDLE + 2 * k] / 5
    for row in range(AHEAD - 2, AHEAD + 1):
        before = max(before, 0.5 * (strip[row, 0] + strip[row, 2 * MIDDLE]))
    head = (strip[AHEAD, MIDDLE - 1] + strip[AHEAD, MIDDLE] + strip[AHEAD, MIDDLE + 1]) / 3
    trunk = tail = 0.0
    for k in range(18):
        faintest = min(faintest, strip[AHEAD + k, MIDDLE])
        darkest = max(darkest, strip[AHEAD + k, MIDDLE]) if k < 4 else darkest
        trunk += ridge[AHEAD + k] / 3 * (2 <= k < 5)
        tail += ridge[AHEAD + k] / 4 * (5 <= k < 9)
    # A head that touches something is still clear on most sides.
    around = (strip[1].sum() + strip[2, :2].sum() + strip[2, -2:].sum()) / (2 * MIDDLE + 5)
    clear = _share((head - 0.65 * before - 0.35 * around) / (0.8 * contrast))
    bodied = _share(min(2 * trunk, 6 * tail) / contrast)
    thins = _share(1.8 - 2 * (faintest - water) / max(darkest - water, 1e-6))
    # A fish that is read backwards has more of a tail before it than behind.
    behind = max(ridge[AHEAD + 6 : AHEAD + 10].mean(), 0.1 * contrast)
    clear *= 0.4 + 0.6 * _share(2 - ridge[0] / behind)
    facts[FIT], facts[CONTRAST] = fit, contrast
    facts[SHAPE] = fit**3 * clear * bodied**0.7 * thins

    length, mass, centroid = 5, 1e-9, 1e-9 * line[0]
    while length < POINTS - 1 and ridge[AHEAD + length + 1] > _FADED * contrast:
        length += 1
    for k in range(-1, length + 1):
        weight = 0.0
        for side in range(MIDDLE):
            weight += max(even[(AHEAD + k) * (MIDDLE + 1) + side], 0.0)
        mass += weight
        centroid += weight * (line[k] if k >= 0 else 2 * line[0] - line[1])
    facts[LENGTH] = length
    facts[CENTROID_X], facts[CENTROID_Y] = centroid.real / mass, centroid.imag / mass
