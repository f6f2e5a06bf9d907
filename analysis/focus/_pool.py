"""Running totals of one condition's sweeps, of each cell's, and of their bootstrap resamples."""

import zlib
from collections import Counter
from collections.abc import Sequence

import numpy as np

from analysis.focus._spread import Replicates
from analysis.focus._sweep import Condition, Counts, Floats, Sweep

_BATCH = 256
_TRIAL_GROUPS = 32


class Pool:
    """Adding or removing a sweep costs the same however many are in the pool.

    This is the Poisson bootstrap: each sweep enters each resample a Poisson(1) number of times,
    so resamples grow with the data and never have to be drawn again. A sweep's own spikes seed
    those numbers, and all totals are whole, so they do not depend on the order of events.
    """

    def __init__(self, condition: Condition, resamples: int) -> None:
        self.condition = condition
        self.trials = 0
        self._totals = np.zeros((4, condition.steps, 1 + resamples))
        self._cells: dict[str, Floats] = {}
        self._groups: dict[str, Floats] = {}
        self._burst_isis_s: Counter[tuple[float, float]] = Counter()
        self._censored_us = 0

    @property
    def counts(self) -> Counts:
        """Shape (steps, 1 + resamples). The first column holds the data as they are.

        The rows that only the rate's own BF needs are not resampled, and are zero.
        """
        spikes, bursts, dwell_us, classed = self._totals
        nothing = np.broadcast_to(0.0, spikes.shape)
        return Counts(spikes, bursts, dwell_us, classed, nothing, nothing)

    @property
    def cells(self) -> Replicates:
        names = tuple(sorted(self._cells))
        return Replicates("cell", names, np.stack([self._cells[n] for n in names], axis=-1))

    @property
    def trial_groups(self) -> Replicates:
        """The trials, dealt into a bounded number of groups."""
        names = tuple(sorted(self._groups))
        return Replicates("trial", names, np.stack([self._groups[n] for n in names], axis=-1))

    @property
    def lone_cell(self) -> bool:
        return len(self._cells) == 1

    @property
    def replicates(self) -> Replicates:
        return self.trial_groups if self.lone_cell else self.cells

    @property
    def burst_isi_s(self) -> tuple[float, float]:
        """That of most sweeps."""
        return max(sorted(self._burst_isis_s), key=self._burst_isis_s.__getitem__)

    @property
    def censored_s(self) -> float:
        return self._censored_us / 1e6

    def change(self, sweeps: Sequence[Sweep], sign: int) -> None:
        """Adds the sweeps (+1), or takes them out again (−1)."""
        for start in range(0, len(sweeps), _BATCH):
            batch = sweeps[start : start + _BATCH]
            counts = [sweep.counts() for sweep in batch]
            seeds = [_seed(*pair) for pair in zip(batch, counts, strict=True)]
            weights = np.array([self._weights(seed) for seed in seeds])
            self._totals += np.stack([own[:4] for own in counts], axis=-1) @ (sign * weights)
            for sweep, own in zip(batch, counts, strict=True):
                _add(self._cells, sweep.cell, sign * own)
                _add(self._groups, _group(sweep.trial), sign * own)
                self._burst_isis_s[sweep.burst_isi_s] += sign
                self._censored_us += sign * round(sweep.censored_s * 1e6)
        self.trials += sign * len(sweeps)

    def _weights(self, seed: list[int]) -> Floats:
        weights = np.random.default_rng(seed).poisson(1.0, self._totals.shape[-1])
        weights[0] = 1
        return weights.astype(np.float64)


def _seed(sweep: Sweep, counts: Floats) -> list[int]:
    return [zlib.crc32(sweep.trial.encode()), zlib.crc32(counts[0].astype("<i4").tobytes())]


def _group(trial: str) -> str:
    number = int(trial[-9:]) if trial.isdecimal() else zlib.crc32(trial.encode())
    return str(number % _TRIAL_GROUPS)


def _add(totals: dict[str, Floats], name: str, counts: Floats) -> None:
    total = totals.pop(name, 0.0) + counts
    if total.any():
        totals[name] = total
