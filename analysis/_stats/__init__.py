"""Intervals and tests in which the animal, or the cell, is the replicate.

Reduce each animal to one value, or leave each out in turn, and Student's t does the rest. It holds
at three animals, where resampling them gives intervals that are far too narrow.
"""

from analysis._stats._contrast import (
    Contrast,
    contrast,
    difference_of,
    paired_difference,
    welch_difference,
)
from analysis._stats._correction import benjamini_hochberg, holm
from analysis._stats._drift import drift
from analysis._stats._estimate import Estimate, basis, counted, jackknife, mean_of
from analysis._stats._power import (
    MOST_REPLICATES,
    STUDIES,
    Design,
    Scatter,
    sample_size,
    scatter_of,
)

__all__ = [
    "MOST_REPLICATES",
    "STUDIES",
    "Contrast",
    "Design",
    "Estimate",
    "Scatter",
    "basis",
    "benjamini_hochberg",
    "contrast",
    "counted",
    "difference_of",
    "drift",
    "holm",
    "jackknife",
    "mean_of",
    "paired_difference",
    "sample_size",
    "scatter_of",
    "welch_difference",
]
