"""Whether a response changes over the course of a session."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis._stats._estimate import Estimate, basis, mean_of, measured

_LEAST_FREEDOM = 3


@dataclass(frozen=True)
class Drift:
    change: Estimate
    """From an animal's first trial to its last, along a straight line, in the values' unit."""
    each: dict[Any, float]
    """That change in each animal."""
    trials: int

    def basis(self, replicate: str) -> str:
        return basis(len(self.each), replicate, self.trials)


def drift(
    animal: ArrayLike,
    order: ArrayLike,
    values: ArrayLike,
    condition: ArrayLike | None = None,
    *,
    per_unit: bool = False,
) -> Drift | None:
    """Each argument has an entry for each trial. `order` is its number or its time.

    Only trials of one animal and `condition` are compared with each other, so the order of the
    conditions cannot pass for drift. The animals' slopes are the replicates, or a lone animal's
    trials. None if no animal repeats its conditions often enough. With `per_unit` the change is
    for one unit of `order`, which may then be any factor.
    """
    y, x, animals = np.asarray(values, float), np.asarray(order, float), np.asarray(animal)
    conditions = np.zeros(len(y)) if condition is None else np.asarray(condition)
    known = np.flatnonzero(np.isfinite(y) & np.isfinite(x))
    names, index = np.unique(animals[known], return_inverse=True)
    rows = np.split(known[np.argsort(index, kind="stable")], np.cumsum(np.bincount(index))[:-1])
    slopes = {
        name: slope
        for name, own in zip(names.tolist(), rows, strict=False)
        if (slope := _slope(x[own], y[own], conditions[own], per_unit))
    }
    if not slopes:
        return None
    each = {name: float(slope.value) for name, slope in slopes.items()}
    change = mean_of(list(each.values())) if len(each) > 1 else next(iter(slopes.values()))
    return Drift(change, each, sum(slope.n for slope in slopes.values()))


def _slope(order: Any, values: Any, conditions: Any, per_unit: bool) -> Estimate | None:
    """Least squares on the order, scaled to 0..1, with a mean for each condition."""
    _, cell, counts = np.unique(conditions, return_inverse=True, return_counts=True)
    freedom = len(values) - len(counts) - 1
    if freedom < _LEAST_FREEDOM or not np.ptp(order):
        return None
    x, y = (a - (np.bincount(cell, a) / counts)[cell] for a in (order / np.ptp(order), values))
    if x @ x < 1e-9:
        return None
    slope = x @ y / (x @ x)
    error = np.sqrt(np.sum((y - slope * x) ** 2) / freedom / (x @ x))
    error, span = measured(error, np.abs(values).max()), np.ptp(order) if per_unit else 1
    return Estimate(slope / span, error / span, freedom, len(values))
