"""Why inhibition between the ends straightens the decay, in a continuous cable.

`x` is the distance from the first cell and `length` that to the last, both in length constants.
"""

import math
from collections.abc import Callable

import numpy as np

from analysis.optic_flow._network import Floats

Curve = Callable[[Floats, float], Floats]


def passive(x: Floats, length: float) -> Floats:
    """f = e^−X, an endless cable (Eq. 3). The length is unused."""
    return np.exp(-x)


def inhibited(x: Floats, length: float) -> Floats:
    """g = e^−X − e^(X−Xc): less a signal that spreads back from the far end (Eq. 4)."""
    return passive(x, length) - passive(length - x, length)


def passive_series(x: Floats, order: int) -> Floats:
    """Σ (−X)^i/i!, up to i = order (Eq. 5)."""
    return np.asarray(sum((-x) ** i / math.factorial(i) for i in range(order + 1)))


def inhibited_series(x: Floats, length: float, order: int) -> Floats:
    """Σ ((−1)^i − e^−Xc)·X^i/i! (Eq. 6), whose even terms vanish as the cable shortens."""
    return passive_series(x, order) - math.exp(-length) * passive_series(-x, order)


def passive_sealed(x: Floats, length: float) -> Floats:
    """f2 = e^−X + e^(X−2Xc), with the reflection from the far end (Eq. 7)."""
    return passive(x, length) + passive(2 * length - x, length)


def inhibited_sealed(x: Floats, length: float) -> Floats:
    """g2 = f2(X) − f2(Xc − X) (Eq. 8).

    Its last term is −e^(−X−Xc). With the printed −e^(−X+Xc), g2 is a multiple of f2, and so no
    straighter than the passive cable.
    """
    return passive_sealed(x, length) - passive_sealed(length - x, length)


CURVES: dict[str, Curve] = {
    curve.__name__: curve for curve in (passive, inhibited, passive_sealed, inhibited_sealed)
}


def scaled(values: Floats) -> Floats:
    return np.asarray((values - values.min()) / np.ptp(values))


def nonlinearity(curve: Curve, length: float) -> float:
    """The area between a decay and a straight line, with both axes scaled to 0..1."""
    share = np.linspace(0, 1, 1001)
    return float(np.trapezoid(np.abs(scaled(curve(share * length, length)) - (1 - share)), share))
