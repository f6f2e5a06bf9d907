"""Tells a small turn of the head from the eyes' own movements.

A turn of the head adds to both eyes' angles and to that of the line between them. The eyes also
turn that line, by up to 5°, as neither turns about its centre. But their angles *to* the line do
not change with the head. So the line's angle is regressed on those, and a turn is what is left.
"""

import math
from collections import deque

import numpy as np

_BLOCK_S = 0.5  # Means over this long are compared.
_BLOCKS = 5  # How many in a row must agree.
_LEAST_DEG = 2.0
_NOISE_DEG = 0.5  # Of a mean's departure from the regression.
_COUPLING = 0.1  # The prior s.d. of how far the line turns for a degree of one eye.


class HeadTurn:
    def __init__(self) -> None:
        self._first: complex | None = None  # A posture is left + i·right, as angles to the line.
        self._weights, self._covariance = np.zeros(3), np.diag([25.0, _COUPLING**2, _COUPLING**2])
        self._turns_deg: deque[float] = deque([0.0] * _BLOCKS, _BLOCKS)
        self._from_s, self._count, self._posture, self._line_deg = -math.inf, 0, 0j, 0.0

    def update(self, time_s: float, left_deg: float, right_deg: float, head_deg: float) -> float:
        """Takes a tracked frame. Now and then returns a lasting turn, clockwise; otherwise 0."""
        turn_deg = 0.0
        if time_s - self._from_s >= _BLOCK_S:
            if self._count:
                turn_deg = self._compare(self._posture / self._count, self._line_deg / self._count)
            self._from_s, self._count, self._posture, self._line_deg = time_s, 0, 0j, 0.0
        self._count += 1
        self._posture += complex(left_deg - head_deg, right_deg - head_deg)
        self._line_deg += head_deg
        return turn_deg

    def _compare(self, posture: complex, line_deg: float) -> float:
        self._first = posture if self._first is None else self._first
        terms = np.array([1.0, (posture - self._first).real, (posture - self._first).imag])
        left_over_deg, spread = line_deg - float(self._weights @ terms), self._covariance @ terms
        variance = float(terms @ spread) + _NOISE_DEG**2
        turned = abs(left_over_deg) > max(_LEAST_DEG, 2.5 * math.sqrt(variance))
        if not turned:
            self._weights += spread * left_over_deg / variance
            self._covariance -= np.outer(spread, spread) / variance
        self._turns_deg.append(left_over_deg * turned)
        turns_deg = sorted(self._turns_deg)
        lasting = turns_deg[0] > 0 or turns_deg[-1] < 0
        return turns_deg[_BLOCKS // 2] if lasting else 0.0
