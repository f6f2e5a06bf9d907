"""What is recorded of each fish besides its head and heading."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._free._compiled import midlines_all
from analysis._free._strip import CENTROID_X, CENTROID_Y, LIKENESS
from analysis._free._tracker import FishTracker

# What the head-fixed tracker's kernel adds, by the name of its column.
TRACED = {
    "tail_angle_rad": "The sum of the tail's joints, clockwise; NaN if untraced",
    "tail_confidence": "How clearly the tail stands out, to 1; 0 if untraced",
}


class Poses(NamedTuple):
    """A row for each fish. A lost one has NaN, and confidences of 0."""

    centroids_px: NDArray[np.float64]  # x and y.
    lines_px: NDArray[np.complex128]  # Evenly from behind the head to the tail's visible end.
    bends_rad: NDArray[np.float64]  # The last quarter from the trunk's line, clockwise.
    tail_angles_rad: NDArray[np.float64]  # The sum of the tail's joints, clockwise.
    confidence: NDArray[np.float64]
    tail_confidence: NDArray[np.float64]

    def traced(self) -> dict[str, NDArray[np.float64]]:
        return dict(zip(TRACED, (self.tail_angles_rad, self.tail_confidence), strict=True))


def poses_of(tracker: FishTracker | None, total: int, points: int) -> Poses:
    """In the frame that was tracked last."""
    lines_px = np.full((total, points), complex(math.nan, math.nan))
    angles_rad = np.full((total, 2), math.nan)
    bends_rad, tail_angles_rad = angles_rad.T
    if tracker is None:
        return Poses(angles_rad, lines_px, bends_rad, tail_angles_rad, *np.zeros((2, total)))
    facts, seen = tracker.facts, tracker.seen
    # Traced by itself, the tail of a fish that lies on another could run on along that one.
    tails = tracker.lens.tails(tracker.lines_px, seen & ~tracker.fitted, tracker.look.length_px)
    midlines_all(tracker.lines_px, facts, seen, *tails, lines_px, angles_rad)
    centroids_px = np.where(seen[:, None], facts[:, CENTROID_X : CENTROID_Y + 1], math.nan)
    confidence = facts[:, LIKENESS] * seen, tails.confidence.copy()
    return Poses(centroids_px, lines_px, bends_rad, tail_angles_rad, *confidence)
