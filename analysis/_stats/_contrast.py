"""The difference between two groups of animals, or two conditions in the same animals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis._stats._estimate import Estimate, counted, mean_of, measured, moments


@dataclass(frozen=True)
class Contrast:
    difference: Estimate
    """The second less the first."""
    means: tuple[float, float]
    n: tuple[int, int]
    """The replicates used on each side."""
    paired: bool
    unmatched: int
    """Those left out of a paired contrast, because they are on one side only."""
    shared: int
    """Those on both sides."""

    @property
    def test(self) -> str:
        if self.paired:
            return "paired t"
        return "Welch's t" + " with capped degrees of freedom" * bool(_lopsided(*self.n))

    def basis(self, replicate: str) -> str:
        """As in `Welch's t over 5 and 6 fish`."""
        if not self.paired:
            return f"{self.test} over {self.n[0]} and {counted(self.n[1], replicate)}"
        without = f", without {self.unmatched} that had no pair" * bool(self.unmatched)
        return f"{self.test} over {counted(self.n[0], replicate)}{without}"


def contrast(
    first: Mapping[Any, float], second: Mapping[Any, float], paired: bool | None = None
) -> Contrast:
    """Each side gives one value for each replicate, by name. A pandas Series will do.

    Unless `paired` says, the sides are paired if those on both make up half of the larger side.
    A smaller overlap is ignored, which errs towards too wide an interval.
    """
    one, two = (
        {name: float(value) for name, value in side.items() if math.isfinite(value)}
        for side in (first, second)
    )
    both = [name for name in one if name in two]
    if paired is None:
        paired = len(both) >= max(len(one) / 2, len(two) / 2, 2)
    a, b = (
        np.array([side[name] for name in (both if paired else side)], dtype=float)
        for side in (one, two)
    )
    return Contrast(
        difference=(paired_difference if paired else welch_difference)(a, b),
        means=(float(moments(a)[0]), float(moments(b)[0])),
        n=(len(a), len(b)),
        paired=paired,
        unmatched=len(one) + len(two) - len(a) - len(b),
        shared=len(both),
    )


def paired_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """The second less the first, for arrays of (replicates, ...) in the same order."""
    return mean_of(np.subtract(second, first))


def welch_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """The second less the first, for arrays of (replicates, ...) whose variances may differ.

    Welch's test rejects over 8% of true nulls when 3 animals meet 20, since the few can agree by
    chance and so borrow the others' degrees of freedom. They then get those of two small groups.
    """
    a, b = _mean(first), _mean(second)
    difference = difference_of(a, b)
    most = np.where(_lopsided(a.n, b.n), 2 * np.minimum(a.n, b.n) - 2, np.inf)
    return replace(difference, freedom=np.minimum(difference.freedom, most))


def difference_of(first: Estimate, second: Estimate) -> Estimate:
    """The second less the first, for independent estimates, with Welch's degrees of freedom."""
    u, v = np.square(first.error), np.square(second.error)
    with np.errstate(all="ignore"):
        freedom = (u + v) ** 2 / (u**2 / first.freedom + v**2 / second.freedom)
    error = measured(np.sqrt(u + v), np.abs(first.value) + np.abs(second.value))
    return Estimate(second.value - first.value, error, freedom, first.n + second.n)


def _lopsided(m: Any, n: Any) -> Any:
    return (np.minimum(m, n) < 8) & (np.maximum(m, n) > 3 * np.minimum(m, n))


def _mean(values: ArrayLike) -> Estimate:
    """Its error is 0 where the values are equal, since the other side's may still be measured."""
    mean = mean_of(values)
    return replace(mean, error=np.where(mean.n > 1, np.nan_to_num(mean.error), np.nan))
