"""Finds where a signal begins, after the constant samples that some recordings start with."""

import numpy as np
from numpy.typing import NDArray


class Padding:
    """A threshold learned from such samples would take all the noise after them for spikes."""

    def __init__(self) -> None:
        self.samples = 0
        self._first_v: NDArray[np.float32] | None = None

    def ends_in(self, block: NDArray[np.float32]) -> int | None:
        """The first sample of this (channels, samples) block at which any channel has changed."""
        if not block.size:
            return None
        if self._first_v is None:
            self._first_v = block[:, :1].copy()
        changed = (block != self._first_v).any(axis=0)
        end = int(changed.argmax()) if changed.any() else None
        self.samples += len(changed) if end is None else end
        return end
