"""The fly's VS cells as a chain of compact cells. Units are µS, MΩ, nA and mV throughout."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError
from analysis.optic_flow._settings import NetworkSettings

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Network:
    """Gap junctions join neighbours, and an inverse junction joins the two ends."""

    cells: int
    gap_us: float
    inverse_us: float
    end_leak_us: float
    inner_leak_us: float

    def conductance_us(self) -> Floats:
        """The matrix G of G·V = I."""
        matrix = np.diag(np.full(self.cells, self.inner_leak_us + 2.0 * self.gap_us))
        matrix -= self.gap_us * (np.eye(self.cells, k=1) + np.eye(self.cells, k=-1))
        matrix[0, 0] = matrix[-1, -1] = self.end_leak_us + self.gap_us - self.inverse_us
        matrix[0, -1] += self.inverse_us
        matrix[-1, 0] += self.inverse_us
        return matrix

    def slowest_mode_us(self) -> float:
        """G's least eigenvalue. The network settles only if it is positive."""
        return float(np.linalg.eigvalsh(self.conductance_us())[0])

    def resistance_mohm(self) -> Floats:
        """G⁻¹. Its diagonal holds the input resistances, and each row is a cell's filter."""
        if self.slowest_mode_us() <= 1e-12 * self.gap_us:
            raise InputError(
                "This network has no steady state: its conductance matrix is not positive "
                "definite. Raise a leak, or lower the inverse junction."
            )
        return np.asarray(np.linalg.inv(self.conductance_us()), dtype=float)

    def potentials_mv(self, current_na: ArrayLike) -> Floats:
        """The steady state for currents of (..., cells)."""
        return np.asarray(current_na, dtype=float) @ self.resistance_mohm()


def triangular_filter(cells: int, attenuation: float) -> Floats:
    """(cells, cells) weights that fall on a straight line, from 1 to `attenuation` end to end."""
    steps = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
    return np.asarray(1 - (1 - attenuation) * steps / (cells - 1))


def _leaky_filter(cells: int, attenuation: float, leak_share: float) -> Floats:
    """The triangular filter as it sags when a cell's own leak takes this share of the current."""
    from scipy.optimize import brentq

    def weights(mu: float, steps: Floats) -> Floats:
        both = np.sinh(mu * (cells - 1 - steps)) + attenuation * np.sinh(mu * steps)
        return np.asarray(both / math.sinh(mu * (cells - 1)))

    def surplus(mu: float) -> float:
        drop = 1 - float(weights(mu, np.array(1.0)))
        return leak_share * (1 + drop / (2 * math.sinh(mu / 2) ** 2)) - 1

    steps = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
    return weights(brentq(surplus, 1e-12, 7.0, xtol=1e-15), steps)


def fit_network(settings: NetworkSettings | None = None) -> Network:
    """The conductances that give every cell the input resistance R, and the attenuation a.

    G is the inverse of R times the filter. With no leak in the inner cells the filter is
    triangular, g_e = (n − 1)/(2R(1 − a)), g_i = 1/(2R(1 + a)), and the end leak is 2·g_i.
    """
    settings = settings or NetworkSettings()
    n, r, a = settings.cells, settings.input_resistance_mohm, settings.attenuation
    leak = settings.inner_leak_us
    if leak * r < 0.99:
        shape = _leaky_filter(n, a, leak * r) if leak * r > 1e-9 else triangular_filter(n, a)
        first_row = np.linalg.inv(r * shape)[0]
        own, gap, inverse = float(first_row[0]), -float(first_row[1]), float(first_row[-1])
        if inverse >= 0:
            return Network(n, gap, inverse, own - gap + inverse, leak)
    raise InputError(
        f"With inner_leak_us = {leak:g}, no such network has {r:g} MΩ in every cell and an "
        f"attenuation of {a:g}. Lower the leak."
    )


def passive_chain(cells: int, input_resistance_mohm: float, attenuation: float) -> Network:
    """Identical cells with no inverse junction, matched in the first cell's input resistance and
    in end-to-end attenuation. Cell k, from 0, is at cosh(μ·(n − ½ − k))."""
    from scipy.optimize import brentq

    if not 1e-9 <= attenuation < 1:
        raise InputError("A passive chain's attenuation lies between 0 and 1. Give one that does.")

    def excess(mu: float) -> float:
        return math.cosh(mu / 2) / math.cosh(mu * (cells - 0.5)) - attenuation

    leak = 2 * math.cosh(brentq(excess, 0, 30 / (cells - 1), xtol=1e-14)) - 2
    unit = Network(cells, 1.0, 0.0, leak, leak)
    scale = float(unit.resistance_mohm()[0, 0]) / input_resistance_mohm
    return Network(cells, scale, 0.0, leak * scale, leak * scale)


def linear_r2(values: Floats) -> float:
    """R² of a straight line through evenly spaced values."""
    return float(np.corrcoef(np.arange(len(values)), values)[0, 1] ** 2)


def electrotonic_length(network: Network) -> float:
    """From the first cell to the last, in length constants: the Xc of Eq. 4.

    Between the ends the potential is a sum of e^(−μk) and e^(μk), with cosh μ = 1 + leak/(2·gap).
    With no inner leak the length is 0, which is Eq. 4's limit of a straight line.
    """
    return (network.cells - 1) * math.acosh(1 + network.inner_leak_us / (2 * network.gap_us))


def network_of_length(settings: NetworkSettings, length: float) -> Network:
    """A network with this Xc, whose decay ends at zero in the last cell.

    The length fixes the inner leak alone. Inhibition can take the far end anywhere below e^−Xc,
    and Eq. 4's own end, at −1 times its start, is a limit with no steady state.
    """
    steps, mu = settings.cells - 1, length / (settings.cells - 1)
    drop = 1 - math.sinh(mu * (steps - 1)) / math.sinh(mu * steps)
    share = 1 / (1 + drop / (2 * math.sinh(mu / 2) ** 2))
    changes = {"attenuation": 0.0, "inner_leak_us": share / settings.input_resistance_mohm}
    return fit_network(settings.model_copy(update=changes))
