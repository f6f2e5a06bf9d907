"""The peaks of an electrode's filtered signal, as they are kept to learn from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Events = NDArray[Any]

# What a peak was taken for. Sessions store the first four as these numbers.
UNSORTED_KINDS = ("smaller", "other", "artefact", "discharge")
SMALLER, OTHER, ARTEFACT, DISCHARGE, SPIKE, NOTHING = range(6)

# As multiples of the lowest threshold for a lone spike, which is 4.5 times the noise by default:
IN_BURST = 0.93  # A spike is likely soon after another, so less evidence will do.
COMFORTABLE = 11 / 9  # Noise all but never gets here, so nothing is gained by going higher.
CLEAR = 4 / 3  # A peak this high is no noise, even in hours of it.
STRONG = 16 / 9  # Nor is it the hash of distant cells.


class Peak(NamedTuple):
    sample: int
    value_v: float  # Signed.
    other_v: float  # The size of the extreme of the other sign, close by.
    square: bool  # The raw signal jumps within one sample, or stands still.
    misfit: float  # To the cell's shape; about 1 for its own spikes.
    shift: float  # The share of the raw excursion that has not come back after 1 ms.


class Unsorted(NamedTuple):
    sample: int
    channel: int
    amplitude_v: float
    verdict: int


def event_type(width: int) -> np.dtype[Any]:
    """A `Peak`, then what was made of it, and `width` samples around it."""
    return np.dtype(
        [
            *zip(Peak._fields, ("i8", "f8", "f8", "?", "f8", "f8"), strict=True),
            ("verdict", "i1"),
            ("follows", "?"),  # It comes soon after a larger one, as in a burst.
            ("crowded", "?"),  # It comes soon after its like, or on top of another.
            ("unit", "i2"),  # The template that fits it, or -1.
            ("noise_v", "f8"),
            ("wave_v", "f4", width),
        ]
    )


def joined(batches: Sequence[Events]) -> Events:
    """As bytes, since numpy joins records field by field, which is many times slower."""
    return np.frombuffer(bytearray().join(batch.tobytes() for batch in batches), batches[0].dtype)


def quantile(values: NDArray[Any], share: float) -> float:
    """The value at that rank, or the one below. Many times faster than numpy's, for few values."""
    return float(np.sort(values)[int(share * (len(values) - 1) + 1e-9)])


def typical(waves: NDArray[Any]) -> NDArray[np.float64]:
    """The mean of the middle half of the rows at each sample, which outliers cannot move."""
    quarter = (len(waves) + 1) // 4
    middle = np.sort(waves, axis=0)[quarter : len(waves) - quarter]
    return np.asarray(middle.mean(axis=0, dtype=np.float64))


def likeness(one: NDArray[Any], other: NDArray[Any]) -> float:
    """The cosine between two shapes."""
    return float(one @ other / max(np.sqrt((one @ one) * (other @ other)), 1e-300))


def take_turns(one: NDArray[np.int64], other: NDArray[np.int64]) -> bool:
    """Whether two sets of times are mingled, and not one before, after or inside the other."""
    owner = np.argsort(np.concatenate([one, other]), kind="stable") < len(one)
    return int(np.count_nonzero(owner[1:] != owner[:-1])) > 2 + min(len(one), len(other)) // 15
