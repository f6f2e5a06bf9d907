"""Bands of light or shade that cross the whole frame along its rows or columns."""

import math

from analysis.tail._kernel._pixels import View, pixel
from analysis.tail._kernel._shared import (
    compiled,
    inlined,
    length,
)

_PROBE_PX = 4  # Pixels averaged at each place on a line.


@inlined
def _probe(view: View, line: int, place: int) -> int:
    total = 0
    for n in range(_PROBE_PX):
        if view.in_rows:
            total += pixel(view.image, view.wide, line, place + n)
        else:
            total += pixel(view.image, view.wide, place + n, line)
    return total


@compiled
def find_bands(view: View, base: complex, reach: complex, contrast: float) -> tuple[int, int]:
    """Fills `view.bands` with any that run along the resting tail. Returns first line, count.

    A scanning laser or a sideways grating can lay a band on the tail that hides it or passes for
    it. But a band also crosses the image ahead of the head and beyond the tip, and whatever
    changes alike from line to line at both of those places is taken for one.
    """
    lines, size = view.rows, view.columns
    if not view.in_rows:
        base, reach = 1j * base.conjugate(), 1j * reach.conjugate()
        lines, size = size, lines
    margin = 0.2 * length(reach)
    first = max(int(base.imag + min(reach.imag, 0.0) - margin), 0)
    count = min(int(base.imag + max(reach.imag, 0.0) + margin), lines) - first
    count = min(count, len(view.bands))
    if count < 4 or not 2 < base.real + reach.real < size - 3 or size < 4 * _PROBE_PX:
        return 0, 0
    ahead = min(max(int(base.real - 1.3 * reach.real), 0), size - _PROBE_PX)
    beyond = min(max(int(base.real + 1.8 * reach.real), 0), size - _PROBE_PX)

    # Most frames have no band, which one place is enough to show.
    levels, largest = view.bands, 0.0
    for k in range(count):
        levels[k] = _probe(view, first + k, beyond)
        largest = max(largest, abs(levels[k] - levels[max(k - 3, 0)]))
    if largest < 0.15 * contrast * _PROBE_PX:
        return 0, 0

    level = strongest = 0.0
    last_a = last_b = disagreement = 0
    for k in range(count):
        a, b = _probe(view, first + k, ahead), int(levels[k])
        step_a, step_b = (a - last_a, b - last_b) if k else (0, 0)
        last_a, last_b = a, b
        agreed = min(0.5 * abs(step_a + step_b), 2.0 * min(abs(step_a), abs(step_b)))
        level += math.copysign(agreed, step_a) * (step_a * step_b > 0) / _PROBE_PX
        levels[k] = level
        strongest = max(strongest, abs(level - levels[max(k - 3, 0)]))
        disagreement += abs(step_a - step_b)
    # Taking away what is only noise would add to the noise.
    if strongest <= max(0.2 * contrast, 3.0 * disagreement / (_PROBE_PX * count)):
        return 0, 0

    # Two corners of a mask, or both sides of a round dish, can agree too. Unlike them, a band
    # also shows beside the larva. Only a larva that lies along it can cover it everywhere.
    shown, parallel = 0.0, abs(reach.imag) < 0.1 * abs(reach.real)
    for along in (-0.1, 0.5, 1.1):
        place = min(max(int(base.real + along * reach.real), 0), size - _PROBE_PX)
        alike = power = 0.0
        for k in range(2, count * (abs(place - beyond) > _PROBE_PX)):
            step = levels[k] - levels[k - 2]
            alike += step * (_probe(view, first + k, place) - _probe(view, first + k - 2, place))
            power += step * step * _PROBE_PX
        shown += min(max(alike, -alike if parallel else 0.0) / (power + 1e-9), 1.0)
    return first, count if shown > 0.5 else 0
