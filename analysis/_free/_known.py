"""What is known of each fish from the frames so far."""

import math

import numpy as np
from numpy.typing import NDArray

from analysis._free._lens import Bodies
from analysis._free._strip import FACTS, POINTS


class Known:
    """A row for each fish, as it was when last seen. The arrays are changed in place."""

    def __init__(self, total: int, length_px: float) -> None:
        self._length_px = length_px
        self.lines_px = np.full((total, POINTS), complex(math.nan, math.nan))
        self.facts = np.zeros((total, FACTS))
        self.seen, self.unsure = np.zeros(total, bool), np.zeros(total, bool)
        self.fitted = np.zeros(total, bool)  # By its portrait, and not read as a lone body.
        self.bare = np.ones(total, bool)
        self.strength, self.seen_s = np.zeros(total), np.full(total, -math.inf)
        self.step_px = np.zeros(total, complex)  # Expected by the next frame.

    def accept(self, fish: NDArray[np.intp], bodies: Bodies, time_s: float) -> None:
        step_px = bodies.lines_px[:, 0] - self.lines_px[fish, 0]
        # Only a smooth glide says where the fish will be: a jump was a whole bout.
        glides = abs(step_px) < 0.4 * self._length_px
        self.step_px[fish] = np.where(glides, 0.7 * step_px, 0)
        self.lines_px[fish], self.facts[fish], self.bare[fish] = bodies[:3]
        self.strength[fish], self.seen_s[fish], self.seen[fish] = bodies.strength, time_s, True
