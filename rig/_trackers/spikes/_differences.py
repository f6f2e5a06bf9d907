"""Says how a replay's spikes differ from those of the session that it replays."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from rig._trackers.spikes._recorded import SessionSpikes

_SAME_S = 0.001

# By electrode, and then by cell.
Trains = Mapping[str, Mapping[str, NDArray[np.float64]]]


def differences(source: SessionSpikes, trains: Trains, until_s: float, why: str) -> str | None:
    """`trains` are the replay's, which has got as far as `until_s`."""
    old, lost, new, moved = source.spike_trains(), 0, 0, 0
    on = dict(zip(source.cells, source.cell_channels, strict=True))
    for channel, own in trains.items():
        before = {n: t[t < until_s] for n, t in old.items() if source.channels[on[n]] == channel}
        now = {name: times_s[times_s < until_s] for name, times_s in own.items()}
        all_before, all_now = (np.sort(np.concatenate([[], *t.values()])) for t in (before, now))
        missing = _unmatched(all_before, all_now)
        lost, new = lost + missing, new + _unmatched(all_now, all_before)
        if len(now) > 1 or len(before) > 1:
            least = (
                min((_unmatched(t, n) for n in now.values()), default=0) for t in before.values()
            )
            moved += max(sum(least) - missing, 0)
    counts = {"lacks {:,} of its spikes": lost, "has {:,} others": new}
    counts["gives {:,} to other cells"] = moved
    if not (said := [words.format(count) for words, count in counts.items() if count]):
        return None
    return (
        f"This replay detects differently from its source: it {', and '.join(said)}. {why} "
        "The source keeps its own spikes."
    )


def _unmatched(times_s: NDArray[np.float64], others_s: NDArray[np.float64]) -> int:
    nearest_s = np.append(others_s, np.inf)[np.searchsorted(others_s, times_s - _SAME_S)]
    return int(np.count_nonzero(nearest_s > times_s + _SAME_S))
