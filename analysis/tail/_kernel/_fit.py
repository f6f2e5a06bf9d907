"""Bends a stiff curve through the measured centres."""

from analysis.tail._kernel._shared import (
    OFFSET,
    WEIGHT,
    WIDTH,
    Floats,
    Points,
    compiled,
    inlined,
    length,
)

_BEND_RAD = 0.45  # Prior s.d. of the bend between half segments,
_BEND_CHANGE_RAD = 0.09  # and of its change from one to the next.


@inlined
def _penalise(
    band: Floats, first: int, taps: tuple[float, float, float, float], value: float, sigma: float
) -> None:
    """Adds ((value + taps · u[first : first + 4]) / sigma)² to what `fit` minimises."""
    for a in range(4):
        pull = taps[a] / (sigma * sigma)
        band[first + a, 4] -= pull * value
        for b in range(4):
            if a + b < 4:
                band[first + a, b] += pull * taps[a + b]


@compiled
def fit(path: Points, normals: Points, step_px: float, model: Floats, band: Floats) -> float:
    """Moves the path along its normals by the u (in steps) that minimises

        Σ weight·(u − offset)² + Σ (bend / σ₁)² + Σ (change of bend / σ₂)²,

    where bend is the path's present bend plus the second difference of u. Then spaces its
    points `step_px` apart again, and returns the furthest move, in widths of the tail.
    """
    count = len(path)
    # A row of `band` holds four diagonals of the normal equations, then their right side.
    for j in range(count + 3):
        for a in range(5):
            band[j, a] = 0.0
    for j in range(count):
        band[j, 0] = model[j, WEIGHT] + 0.1
        band[j, 4] = model[j, WEIGHT] * model[j, OFFSET] / step_px
    previous = 0.0
    for j in range(count - 2):
        bend = ((path[j + 2] - path[j + 1]) * (path[j + 1] - path[j]).conjugate()).imag / step_px**2
        _penalise(band, j, (1.0, -2.0, 1.0, 0.0), bend, _BEND_RAD)
        if j:
            _penalise(band, j - 1, (-1.0, 3.0, -3.0, 1.0), bend - previous, _BEND_CHANGE_RAD)
        previous = bend

    for j in range(count):
        for a in range(1, 4):
            factor = band[j, a] / band[j, 0]
            for b in range(a, 4):
                band[j + a, b - a] -= factor * band[j, b]
            band[j + a, 4] -= factor * band[j, 4]
    furthest = 0.0
    for j in range(count - 1, -1, -1):
        for a in range(1, 4):
            band[j, 4] -= band[j, a] * band[j + a, 4]
        band[j, 4] /= band[j, 0]
        normals[j] = path[j] + normals[j] * (band[j, 4] * step_px)
        furthest = max(furthest, abs(band[j, 4]) * step_px / model[j, WIDTH])

    moved = normals
    path[0] = moved[0]
    j, passed = 0, 0.0
    for k in range(1, count):
        piece = length(moved[j + 1] - moved[j])
        while j < count - 2 and passed + piece < k * step_px:
            j, passed = j + 1, passed + piece
            piece = length(moved[j + 1] - moved[j])
        path[k] = moved[j] + (moved[j + 1] - moved[j]) * ((k * step_px - passed) / max(piece, 1e-9))
    return furthest
