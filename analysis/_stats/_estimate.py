"""A value with its standard error, and the intervals and tests that follow by Student's t."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Replicates that agree this closely differ by rounding alone.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    """Numbers, or arrays of one shape, such as the points of a curve.

    With one replicate, or replicates that are all equal, nothing measures the scatter. The error is
    then NaN, and so are the intervals and p-values.
    """

    value: Any
    error: Any
    """The standard error."""
    freedom: Any
    """The degrees of freedom of that error."""
    n: Any
    """How many replicates there are."""

    def interval(self, confidence: float = 0.95) -> tuple[Any, Any]:
        from scipy.special import stdtrit

        half = stdtrit(self.freedom, (1 + confidence) / 2) * self.error
        return self.value - half, self.value + half

    def p(self, null: float = 0.0) -> Any:
        """Two-sided, against a true value of `null`."""
        from scipy.special import stdtr

        return 2 * stdtr(self.freedom, -np.abs(self.value - null) / self.error)

    def p_equivalent(self, margin: float) -> Any:
        """Two one-sided tests. A small p shows that the true value lies within ±`margin`."""
        from scipy.special import stdtr

        return stdtr(self.freedom, (np.abs(self.value) - margin) / self.error)

    def equivalent_within(self, significance: float = 0.05) -> Any:
        """The smallest margin at which `p_equivalent` reaches `significance`."""
        return np.abs(self.interval(1 - 2 * significance)).max(axis=0)


def mean_of(values: ArrayLike) -> Estimate:
    """The mean over the first axis, which has an entry for each replicate. NaN is left out."""
    mean, squares, n = moments(values)
    with np.errstate(all="ignore"):
        return Estimate(mean, measured(np.sqrt(squares / (n * (n - 1))), mean), n - 1, n)


def jackknife(value: ArrayLike, left_out: ArrayLike) -> Estimate:
    """For a statistic of pooled data: its `value`, and its value without each replicate in turn.

    `left_out` is (replicates, ...), and a NaN in it makes the error NaN. The statistic must vary
    smoothly with the data, as a fit or a centroid does and a median or the place of a noisy maximum
    does not. Give a positive, skewed statistic as its logarithm.
    """
    each = np.asarray(left_out, dtype=float)
    mean, squares, finite = moments(each)
    n = len(each)
    error = np.where(finite == n, np.sqrt(squares * (n - 1) / max(n, 1)), np.nan)
    return Estimate(np.asarray(value, dtype=float)[()], measured(error, mean), n - 1, n)


def counted(n: int, replicate: str) -> str:
    """As in `1 cell`, `8 cells` and `8 fish`."""
    plurals = {"fish": "fish", "larva": "larvae", "fly": "flies"}
    return f"{n} {replicate if n == 1 else plurals.get(replicate, replicate + 's')}"


def basis(n: int, replicate: str, trials: int | None = None) -> str:
    """What an interval or test rests on, to follow it in a sentence. `trials` are a lone one's."""
    if n != 1:
        return f"over {counted(n, replicate)}"
    over = f"over {counted(trials, 'trial')} of" if trials else "from"
    return f"{over} one {replicate}, so it describes that {replicate} alone"


def moments(values: ArrayLike) -> tuple[Any, Any, Any]:
    """The mean, the sum of squares about it, and the count of finite values, along axis 0."""
    array = np.asarray(values, dtype=float)
    finite = np.isfinite(array)
    n = finite.sum(axis=0)
    with np.errstate(all="ignore"):
        mean = np.where(finite, array, 0).sum(axis=0) / n
        return mean, (np.where(finite, array - mean, 0) ** 2).sum(axis=0), n


def measured(error: Any, size: Any) -> Any:
    """`error`, or NaN where it is no more than the rounding of values of this size."""
    return np.where(error > _ROUNDING * np.abs(size), error, np.nan)[()]
