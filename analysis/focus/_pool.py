"""Running totals of one condition's sweeps, and of their bootstrap resamples."""

import zlib
from collections.abc import Sequence

import numpy as np

from analysis.focus._sweep import Condition, Counts, Floats, Sweep

_BATCH = 256


class Pool:
    """Adding or removing a sweep costs the same however many are in the pool.

    This is the Poisson bootstrap: each sweep enters each resample a Poisson(1) number of times,
    so resamples grow with the data and never have to be drawn again. A sweep's own spikes seed
    those numbers, and all totals are whole, so they do not depend on the order of events.
    """

    def __init__(self, condition: Condition, resamples: int) -> None:
        self.condition = condition
        self.trials = 0
        self._totals = np.zeros((3, condition.steps, 1 + resamples))
        self._cells: dict[str, tuple[int, Floats]] = {}

    @property
    def counts(self) -> Counts:
        """Shape (steps, 1 + resamples). The first column holds the data as they are."""
        return Counts(*self._totals)

    @property
    def cells(self) -> dict[str, Counts]:
        return {cell: Counts(*totals) for cell, (_, totals) in sorted(self._cells.items())}

    def change(self, sweeps: Sequence[Sweep], sign: int) -> None:
        """Adds the sweeps (+1), or takes them out again (−1)."""
        for start in range(0, len(sweeps), _BATCH):
            batch = sweeps[start : start + _BATCH]
            counts = [sweep.counts() for sweep in batch]
            weights = np.array([self._weights(*pair) for pair in zip(batch, counts, strict=True)])
            self._totals += np.stack(counts, axis=-1) @ (sign * weights)
            for sweep, own in zip(batch, counts, strict=True):
                trials, totals = self._cells.pop(sweep.cell, (0, np.zeros_like(own)))
                if trials + sign:
                    self._cells[sweep.cell] = (trials + sign, totals + sign * own)
        self.trials += sign * len(sweeps)

    def _weights(self, sweep: Sweep, counts: Floats) -> Floats:
        seed = [zlib.crc32(sweep.trial.encode()), zlib.crc32(counts[0].astype("<i4").tobytes())]
        weights = np.random.default_rng(seed).poisson(1.0, self._totals.shape[-1])
        weights[0] = 1
        return weights.astype(np.float64)
