"""What a fish looks like once it is straightened: the layout of a strip, and templates for it.

Lengths are in *units*: a head is about three units wide, and a body 8 to 18 long.
"""

import numpy as np
from numpy.typing import NDArray

POINTS = 22  # Of a midline, a unit apart, from the head.
BASE = 3  # The point of a body's line, about at the swim bladder, from which the tail is traced.
SNOUT_UNITS = 1.3  # Ahead of the line's first point.
AHEAD = 4  # Rows of a strip that lie before the head.
STATIONS = AHEAD + POINTS
ACROSS, SIDE_STEP = 9, 0.75
MIDDLE = ACROSS // 2

# What the kernel says of each body, by column. FIT is to the best template, SHAPE adds the tests
# of `judge`, and LIKENESS adds the net's belief: all three run from 0 to 1. EVIDENCE is about the
# log of the odds that it is a fish.
FACTS = 8
LIKENESS, CONTRAST, LENGTH, CENTROID_X, CENTROID_Y, FIT, SHAPE, EVIDENCE = range(FACTS)
STILL_PLAIN = 0.7  # A body that is followed, and has this SHAPE, need not be shown to the net.
READINGS = 4  # Ways in which a body is traced from one guess at its head.

_ALONG = np.arange(STATIONS, dtype=float)[:, None] - AHEAD
_ASIDE = SIDE_STEP * np.arange(MIDDLE + 1)
# For half a strip. The midline is shared by both halves, and the far tail is often faint, or
# runs into something else.
WEIGHTS = np.interp(_ALONG, [8, 16], [1, 0.4]) * np.where(_ASIDE > 0, 1, 0.7)


def _template(length: float, trunk: float) -> NDArray[np.float64]:
    """A round head of height 1, and a trunk of height `trunk` that thins and fades."""
    head = np.exp(-(_ALONG**2) / 2.9 - _ASIDE**2 / 2.5)
    share, knots = _ALONG / length, [0.25, 0.5, 1]
    height = trunk * np.interp(share, knots, [1, 0.5, 0]) * np.clip(_ALONG / 1.5, 0, 1)
    width = np.interp(share, knots, [1, 0.7, 0.55])
    whole = np.maximum(head, height * np.exp(-0.5 * (_ASIDE / width) ** 2))
    weighted: NDArray[np.float64] = (whole - whole[:, -1:]) * WEIGHTS
    return weighted.ravel()


_SHAPES = np.array(
    [_template(length, trunk) for length in (8, 11, 14, 18) for trunk in (0.55, 0.9)]
)
NORMS = np.linalg.norm(_SHAPES, axis=1)
TEMPLATES = (_SHAPES / NORMS[:, None]).astype(np.float32)
