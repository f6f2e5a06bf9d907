"""What marked stretches mean for a cell's readouts."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

Span = tuple[float, float]

# A briefer mark is no worse than a dead time. To cut there would lose the long intervals, which
# are the likeliest to hold one.
BRIEFEST_GAP_S = 0.01
_JOINED_S = 0.005


def breaks(marks: Iterable[Span], per_s: float = 1.0) -> list[Span]:
    """The marks, joined where they all but touch, that are long enough to break a spike train.

    They are in seconds, or in units of which `per_s` make one.
    """
    joined: list[Span] = []
    for start, stop in sorted(marks):
        if joined and start <= joined[-1][1] + _JOINED_S * per_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        else:
            joined.append((start, stop))
    return [(start, stop) for start, stop in joined if stop - start >= BRIEFEST_GAP_S * per_s]


def in_gaps(
    times: NDArray[np.float64], marks: Iterable[Span], per_s: float = 1.0
) -> NDArray[np.bool_]:
    return np.asarray(np.searchsorted(np.ravel(breaks(marks, per_s)), times, "right") % 2 == 1)


def without_gaps(spans_s: Sequence[Span], marks_s: Iterable[Span]) -> list[Span]:
    """What is left of sorted spans."""
    edges_s = np.array([-np.inf, *np.ravel(breaks(marks_s)), np.inf]).reshape(-1, 2)
    parts = (np.clip(edges_s, *span_s) for span_s in spans_s)
    return [(a, b) for part in parts for a, b in part[part[:, 0] < part[:, 1]].tolist()]
