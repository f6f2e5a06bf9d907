"""What is recorded of each fish besides its head and heading."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._free._strip import CENTROID_X, CENTROID_Y, LENGTH, LIKENESS
from analysis._free._tracker import FishTracker

_RESOLVED = 9  # Units. A shorter midline ends before the tail does much.


class Poses(NamedTuple):
    """A row for each fish. A lost one has NaN, and a confidence of 0."""

    centroids_px: NDArray[np.float64]  # x and y.
    lines_px: NDArray[np.complex128]  # Evenly from behind the head to the tail's visible end.
    bends_rad: NDArray[np.float64]  # The last quarter from the trunk's line, clockwise.
    confidence: NDArray[np.float64]


def poses_of(tracker: FishTracker | None, total: int, points: int) -> Poses:
    if tracker is None:
        unknown = np.full((total, points), complex(math.nan, math.nan))
        return Poses(unknown.real[:, :2], unknown, unknown.real[:, 0], np.zeros(total))
    lines, facts, seen = tracker.lines_px, tracker.facts, tracker.seen
    blank, fish = np.where(seen, 0, math.nan)[:, None], np.arange(total)[:, None]
    places = facts[:, LENGTH, None] * np.append(np.arange(1, points + 1) / points, 0.75)
    whole = (places - 1e-6).astype(int)
    before = lines[fish, whole]
    even = before + (places - whole) * (lines[fish, whole + 1] - before) + blank * (1 + 1j)
    bends_rad = np.angle((even[:, -2] - even[:, -1]) * (lines[:, 2] - lines[:, 0]).conj())
    bends_rad[facts[:, LENGTH] < _RESOLVED] = math.nan
    centroids_px = facts[:, CENTROID_X : CENTROID_Y + 1] + blank
    return Poses(centroids_px, even[:, :-1], bends_rad, facts[:, LIKENESS] * seen)
