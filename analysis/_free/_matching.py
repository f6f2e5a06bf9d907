"""Which of the bodies that a search found are the fish that were sought."""

import numpy as np

from analysis._free._calibration import FishLook, credible
from analysis._free._lens import Bodies, distinct
from analysis._free._patch import Points

# The least strength, as a share of the usual, of a body near where a fish was, and of one that
# faces the other way from a fish that was just seen.
_NEAR, _TURNED = 0.1, 0.45
_NEAR_LENGTHS, _SAME_LENGTHS = 1.0, 0.2
_LOYALTY, _LOYAL_LENGTHS = 1.8, 0.3


def match(
    expected_px: Points, missing: bool, bodies: Bodies, look: FishLook, filmed: bool
) -> Bodies:
    """The body, or none, of a fish that has an arena to itself.

    `expected_px` is its midline, or NaN if it was never seen. It is `missing` if it was lost in the
    frame before. If `filmed`, there is a background.
    """
    # Of two readings of one body, the one that lies as the fish just did is the likelier.
    alike = (
        abs(expected_px - bodies.lines_px)[:, 0:7:6].max(axis=1) < _LOYAL_LENGTHS * look.length_px
    )
    bodies = bodies._replace(weight=bodies.weight * np.where(alike, _LOYALTY, 1))
    bodies = distinct(bodies, look.unit_px)
    lines, share = bodies.lines_px, bodies.strength / look.strength
    apart = np.fmin(abs(expected_px - lines)[:, 0:7:3].mean(axis=1) / look.length_px, 3)
    # What is in the background may be part of the dish, unless the fish was just there.
    close = apart < np.where(bodies.bare & filmed, _SAME_LENGTHS, _NEAR_LENGTHS)
    anywhere = credible(bodies, look)
    allowed = np.where(close, share > _NEAR, anywhere)
    # A poor body that faces the other way is most likely the fish's own trunk, read backwards.
    turned = ((expected_px[0] - expected_px[3]).conjugate() * (lines[:, 0] - lines[:, 3])).real < 0
    allowed &= ~turned | (anywhere if missing else share > _TURNED)
    cost = 0.3 * np.log1p(4 * apart) - np.log(np.maximum(share * bodies.weight, 1e-3))
    order = np.argsort(cost)
    return bodies.take(order[allowed[order]][:1])


def strangers(bodies: Bodies, taken_px: Points, look: FishLook) -> Bodies:
    """The best first, those that could be fish and are no part of the midlines `taken_px`."""
    bodies = distinct(bodies.take(credible(bodies, look)), look.unit_px)
    on = abs(bodies.lines_px[:, 0:5:2, None, None] - taken_px[:, :12]) < 1.2 * look.unit_px
    along = np.all(np.any(on[:, 1:], axis=3), axis=1)
    return bodies.take(~(on[:, 0, :, :5].any(axis=(1, 2)) | np.any(along, axis=1)))
