"""Which body is which fish, by how fish move, and how sure that is.

Costs are negative logs of likelihoods. Distances are in body lengths.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from analysis._free._patch import Points

_STIR = 0.03  # To move at all has a cost, so one fish that swims is likelier than two that drift.
_SIDEWAYS, _BACKWARDS = 2.0, 3.0  # Beside a move forwards.
_NEW = 1e3  # Of a fish that was never seen.
_BARRED = 1e6
_MARGIN = 5.0  # Another reading that costs less than this more is a doubt.
_ODD = 14.0  # So is a move that costs more than this.


def costs(
    was: Points, steps: Points, elapsed_s: NDArray[np.float64], now: Points
) -> NDArray[np.float64]:
    """(fish, bodies), from their midlines. `steps` are what the heads were expected to make."""
    faced, faces = (np.exp(1j * np.angle(lines[:, 0] - lines[:, 4])) for lines in (was, now))
    faced, elapsed_s = faced[:, None], elapsed_s[:, None]
    turn = abs(np.angle(faces * faced.conj()))
    moved = now[:, 0] - was[:, :1]
    least = np.full(moved.shape, np.inf)
    for miss in moved, moved - steps[:, None]:
        for way in faced, faces:
            own = miss * way.conj()
            along = np.where(own.real < 0, _BACKWARDS, 1) * own.real
            least = np.minimum(least, np.hypot(along, _SIDEWAYS * own.imag))
    reach, swing = np.minimum(0.04 + 2.5 * elapsed_s, 5), np.minimum(0.2 + 5 * elapsed_s, 1.0)
    cost = np.log1p(((least + 0.15 * turn) / _STIR) ** 2) / 2 + least / reach + turn / swing
    return np.asarray(np.nan_to_num(cost + 2 * np.log(reach / 0.04), nan=_NEW))


def name(
    cost: NDArray[np.float64], allowed: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Each body's fish, and whether that is in doubt. There must be an `allowed` one for each."""
    cost = np.where(allowed, cost, _BARRED)
    bodies, fish = linear_sum_assignment(cost.T)
    own = cost[fish, bodies]
    # What it would cost for another fish to take this body, and give up its own if it has one.
    extra = cost - own
    extra[fish] += cost[fish].T - own[:, None]
    extra[fish, bodies] = np.inf
    return fish, ((extra < _MARGIN).any(axis=0) | (own > _ODD)) & (own != _NEW)
