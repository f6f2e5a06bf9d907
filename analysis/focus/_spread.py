"""How far a pooled readout could be from that of the population of cells.

This is the jackknife: the readout is made again without each cell in turn. With Student's t it
keeps its level down to three cells, where resampling cells with replacement does not.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analysis._stats import jackknife
from analysis.focus._sweep import Counts, Floats


@dataclass(frozen=True)
class Replicates:
    """The totals of each cell, or of each trial of a cell that stands alone."""

    unit: Literal["cell", "trial"]
    names: tuple[str, ...]
    totals: Floats  # (rows of Counts, steps, replicates)

    @property
    def each(self) -> Counts:
        return Counts(*self.totals)

    @property
    def without_each(self) -> Counts:
        """The first column holds all of them."""
        return Counts(*leave_one_out(self.totals))

    def reach(self, values: Floats, confidence: float, weights: Floats | None = None) -> Floats:
        """Half the width of the interval, for readouts of `without_each` along the last axis.

        A replicate that outweighs the others all but decides, so the degrees of freedom follow
        Kish's effective number. The weights are the times observed, unless given.
        """
        weights = self.each.dwell_us.sum(axis=0) if weights is None else weights
        effective = weights.sum(axis=-1) ** 2 / np.maximum((weights**2).sum(axis=-1), 1)
        found = jackknife(0.0, np.moveaxis(values[..., 1:], -1, 0))
        found = replace(found, freedom=np.maximum(effective - 1, 1))
        agreed = np.isfinite(values).all(axis=-1) & (len(self.names) > 1)
        return np.where(agreed, np.nan_to_num(found.interval(confidence)[1]), np.nan)

    def only(self, names: Collection[str]) -> "Replicates":
        kept = [index for index, name in enumerate(self.names) if name in names]
        return Replicates(self.unit, tuple(self.names[i] for i in kept), self.totals[..., kept])


def leave_one_out(parts: Floats) -> Floats:
    """The sum over the last axis, then that sum without each part."""
    whole = parts.sum(axis=-1, keepdims=True)
    return np.concatenate([whole, whole - parts], axis=-1)


def pseudovalues(values: Floats) -> Floats:
    """Each replicate's part in a readout. They average to it, and scatter as single ones would."""
    others = values[1:]
    return np.asarray(values[0] + (len(others) - 1) * (others.mean() - others))
