"""A small net that tells a fish, read from its head, from all else that can be traced.

Its weights come from `python benchmarks/train_fish.py`, which shows it only drawn scenes.
"""

import functools
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis._free._glimpse import LEAST_FIT, LOG_UNIT
from analysis._free._patch import Cells, compiled
from analysis._free._strip import CONTRAST, EVIDENCE, FIT, LIKENESS, SHAPE

WEIGHTS_FILE = Path(__file__).with_name("_net.npz")
_PLAIN_ODDS, _MOST_ODDS = 4.0, 15.0


@functools.cache
def weights() -> tuple[Cells, ...]:
    """Each of the three layers: a row for each output, whose last column is its bias."""
    with np.load(WEIGHTS_FILE) as stored:
        return tuple(np.ascontiguousarray(stored[name], np.float32) for name in stored.files)


@compiled
def _layer(layer: Cells, given: Cells, out: Cells) -> None:
    """Rectified, four outputs at a time."""
    count, zero = len(given), np.float32(0)
    for n in range(0, len(out), 4):
        one, two, three, four = layer[n], layer[n + 1], layer[n + 2], layer[n + 3]
        a, b, c, d = one[count], two[count], three[count], four[count]
        for k in range(count):
            value = given[k]
            a, b = a + one[k] * value, b + two[k] * value
            c, d = c + three[k] * value, d + four[k] * value
        out[n], out[n + 1] = max(a, zero), max(b, zero)
        out[n + 2], out[n + 3] = max(c, zero), max(d, zero)


@compiled
def believe_all(
    first: Cells,
    second: Cells,
    last: Cells,
    glimpses: Cells,
    facts: NDArray[np.float64],
    plain: float,
) -> None:
    """Fills LIKENESS and EVIDENCE. A body whose SHAPE is over `plain` is believed unseen.

    A believed body has some likeness even if its shape is spoilt, as by a wall or a coil. Drawn
    scenes hold far fewer faint, small and ill-shaped marks than real dishes do, so the evidence is
    the net's log odds less a part for each of those.
    """
    wide, narrow = np.empty(len(first), np.float32), np.empty(len(second), np.float32)
    for n in range(len(facts)):
        shape = facts[n, SHAPE]
        if facts[n, FIT] < LEAST_FIT:
            facts[n, LIKENESS], facts[n, EVIDENCE] = 0.0, -_MOST_ODDS
            continue
        odds, small = _PLAIN_ODDS, 0.0
        if shape <= plain:
            _layer(first, glimpses[n], wide)
            _layer(second, wide, narrow)
            odds = last[0, len(narrow)]
            for k in range(len(narrow)):
                odds += last[0, k] * narrow[k]
            odds = min(max(odds, -_MOST_ODDS), _MOST_ODDS)
            small = min(glimpses[n, LOG_UNIT] - math.log(3), 0.0)
        belief = 1 / (1 + math.exp(-odds))
        facts[n, LIKENESS] = belief * (0.35 + 0.65 * shape) + (1 - belief) * 0.25 * shape
        faint = 3 * math.log(min(max(facts[n, CONTRAST], 0.1), 0.8) / 0.5)
        facts[n, EVIDENCE] = odds + faint + small + 5 * (shape - 0.6)
