"""How well the network fills in for inputs that a textureless patch silences."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.optic_flow._network import Floats, Network

_MAX_PATTERNS = 1000


@dataclass(frozen=True)
class Filling:
    """Over every rotation and pattern of silence. Errors are r.m.s. shares, at silenced cells."""

    error: float  # Against the same network's response to the whole input.
    interpolation_error: float  # Against the line between the nearest driven cells on each side.
    linear_r2: float  # Of all the cells' potentials against azimuth; the input's is 1.


def rotation_inputs_na(cells: int, peak_na: float) -> Floats:
    """(axes, cells): a rotation about each cell's azimuth drives the others in proportion to
    their distance from it."""
    return np.asarray(
        peak_na * -np.subtract.outer(np.arange(cells), np.arange(cells)) / (cells - 1)
    )


def uncoupled(network: Network) -> Network:
    """Separate cells with the same input resistances, which stand for the dendrites."""
    resistance = np.diag(network.resistance_mohm())
    return Network(network.cells, 0.0, 0.0, 1 / resistance[0], 1 / resistance[1:-1].mean())


def silence_patterns(cells: int, silenced: int) -> NDArray[np.bool_]:
    """(patterns, cells): every choice of that many cells, or a fixed sample where they are many."""
    if math.comb(cells, silenced) > _MAX_PATTERNS:
        rows = np.tile(np.arange(cells) < silenced, (_MAX_PATTERNS, 1))
        return np.random.default_rng(0).permuted(rows, axis=1)
    choices = itertools.combinations(range(cells), silenced)
    return np.array([np.isin(np.arange(cells), choice) for choice in choices])


def _interpolator(silent: NDArray[np.bool_]) -> Floats:
    """(cells, cells) weights that give each silenced cell between two driven ones their line."""
    cells, driven = np.arange(len(silent)), np.flatnonzero(~silent)
    weights = np.array([np.interp(cells, driven, driven == k, 0, 0) for k in cells])
    return np.asarray(weights * silent)


def fill_in(network: Network, current_na: Floats, silent: NDArray[np.bool_]) -> Filling:
    """Tries each input of (inputs, cells) with each pattern of (patterns, cells) silenced."""
    silent_at = silent[:, None]
    intact = network.potentials_mv(current_na)
    damaged = network.potentials_mv(current_na * ~silent_at)
    weights = np.array([_interpolator(pattern) for pattern in silent])
    line, between = damaged @ weights, weights.any(axis=1, keepdims=True)
    centred = damaged - damaged.mean(axis=-1, keepdims=True)
    azimuth = np.arange(network.cells) - (network.cells - 1) / 2
    norm = np.linalg.norm
    return Filling(
        error=float(norm(silent_at * (damaged - intact)) / norm(silent_at * intact)),
        interpolation_error=float(norm(between * damaged - line) / (norm(line) or math.nan)),
        linear_r2=float((norm(centred @ azimuth) / norm(azimuth) / norm(centred)) ** 2),
    )
