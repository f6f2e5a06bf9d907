"""Which body is which fish, among those of one arena, and how sure that is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from analysis._free._calibration import FishLook
from analysis._free._lens import Bodies
from analysis._free._patch import Points

# The least strength, as a share of the usual, of a body near where a fish was, and of one afar.
_NEAR, _MOVED, _STILL = 0.1, 0.22, 0.45
_NEAR_LENGTHS, _SAME_LENGTHS = 1.0, 0.2
_LOYALTY, _LOYAL_LENGTHS = 1.8, 0.3
_GOOD, _UNMATCHED = 0.55, 4.0  # Costs.
_PLAIN = 0.4  # The least strength for a match that is not good.
_MARGIN = 0.25  # In body lengths: another reading that costs less than this more is a doubt.
_JUMP_MARGIN = 2.5  # More, for each body length by which two fish missed their expected places.


class Match(NamedTuple):
    fish: NDArray[np.intp]
    bodies: NDArray[np.intp]
    unsure: NDArray[np.bool_]


def favoured(bodies: Bodies, expected_px: Points, length_px: float) -> Bodies:
    """Of two readings of one body, the one that lies as a fish just did is the likelier."""
    apart = abs(expected_px[:, None, 0:7:6] - bodies.lines_px[None, :, 0:7:6]).max(axis=2)
    alike = (apart < _LOYAL_LENGTHS * length_px).any(axis=0)
    return bodies._replace(weight=bodies.weight * np.where(alike, _LOYALTY, 1))


def match(
    expected_px: Points,
    missing: NDArray[np.bool_],
    bodies: Bodies,
    look: FishLook,
    alone: bool,
    filmed: bool,
) -> Match:
    """`expected_px` has each fish's midline, or NaN if it was never seen. `missing` fish were
    lost in the frame before. A fish that is `alone` cannot be mistaken for another. If
    `filmed`, there is a background."""
    apart = abs(expected_px[:, None, 0:7:3] - bodies.lines_px[None, :, 0:7:3]).mean(axis=2)
    new = np.isnan(apart)
    apart = np.where(new, 3.0, apart / look.length_px)
    share = bodies.strength / look.strength
    near = apart < _NEAR_LENGTHS
    # What is in the background may be part of the dish, unless the fish was just there.
    close = np.where(bodies.bare & filmed, apart < _SAME_LENGTHS, near)
    allowed = share > np.where(close, _NEAR, np.where(bodies.bare, _STILL, _MOVED))
    # A poor body that faces the other way is most likely the fish's own trunk, read backwards.
    was, now = (lines[:, 0] - lines[:, 3] for lines in (expected_px, bodies.lines_px))
    turned = np.nan_to_num(abs(np.angle(was[:, None].conj() * now))) / np.pi
    allowed &= (turned < 0.5) | (share > np.where(missing, 1.5 * _MOVED, _STILL)[:, None])
    weakness = -np.log(np.clip(share * bodies.weight, 1e-3, None if alone else 0.6))
    if alone:
        cost = 0.3 * np.log1p(4 * np.minimum(apart, 3)) + weakness
    else:
        # A lost fish has had time to go anywhere, but yields to one that was just seen there.
        travel = np.minimum(apart, 2) + 0.05 * np.minimum(apart, 10)
        cost = travel + turned + 0.2 * weakness + 0.1 * missing[:, None]
    cost = np.where(allowed, np.minimum(cost, _UNMATCHED - 0.1), _UNMATCHED)
    # Good matches come first. Matching as many as possible would shift a fish on to its
    # neighbour's body, to let the neighbour have some stray piece.
    fish, chosen = _pairs(cost, _UNMATCHED if alone else _GOOD)
    if not alone:
        rest = np.where(share > _PLAIN, cost, _UNMATCHED)
        rest[fish], rest[:, chosen] = _UNMATCHED, _UNMATCHED
        fish, chosen = np.hstack([(fish, chosen), _pairs(rest, _UNMATCHED)])
    if alone:
        return Match(fish, chosen, np.zeros(len(fish), bool))
    # What it would cost for another fish to take this one's body, and give up its own.
    own, given = np.full(len(cost), _UNMATCHED), np.full((len(cost), len(fish)), _UNMATCHED)
    own[fish], given[fish] = cost[fish, chosen], cost[np.ix_(fish, chosen)].T
    extra = cost[:, chosen] + given - own[:, None] - own[fish]
    extra[fish, np.arange(len(fish))] = np.inf
    extra[new.all(axis=1)] = np.inf
    # When fish jump between frames, as at a low frame rate, the best reading is itself poor.
    jumps = np.zeros(len(cost))
    jumps[fish] = (apart + turned)[fish, chosen] * ~new[fish, chosen]
    margin = np.where(missing[fish], 3, 1) * _MARGIN + _JUMP_MARGIN * (jumps[:, None] + jumps[fish])
    doubt = (extra < margin).any(axis=0) | ~near[fish, chosen]
    return Match(fish, chosen, doubt & ~new[fish, chosen])


def _pairs(cost: NDArray[np.float64], limit: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    rows, columns = linear_sum_assignment(np.minimum(cost, limit))
    kept = cost[rows, columns] < limit
    return rows[kept], columns[kept]
