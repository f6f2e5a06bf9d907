"""Which cells count, once some have been merged or discarded."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.spikes import NO_CELL


class Roster:
    """An entry has `name` and `channel`, and may have `into` (another's place) and `discarded`.

    A stored spike names its entry's place, which never changes.
    """

    def __init__(self, entries: Sequence[Mapping[str, Any]]) -> None:
        self.entries = entries
        owners = list(range(len(entries)))
        for _ in entries:
            owners = [o if entries[o].get("into") is None else entries[o]["into"] for o in owners]
        counted = [o for o in sorted({*owners}) if not entries[o].get("discarded")]
        self.names = tuple(str(entries[owner]["name"]) for owner in counted)
        self.channels = tuple(int(entries[owner]["channel"]) for owner in counted)
        self.place = [counted.index(o) if o in counted else NO_CELL for o in owners] + [NO_CELL]
        """Of each entry's spikes in `names`. The last is for those of no cell."""
        merged = {self.place[n] for n, entry in enumerate(entries) if "into" in entry}
        self.regrouped = sorted(merged - {NO_CELL})
        """Cells whose spikes may have been marked as bursts while they were grouped otherwise."""

    def places(self, stored: NDArray[Any]) -> NDArray[np.int32]:
        """A spike whose entry has not yet reached the disk has no cell."""
        return np.asarray(np.take(self.place, np.minimum(stored, len(self.entries))), np.int32)
