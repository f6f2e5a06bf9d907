"""From when a gap leaves it unknown whether a bout began."""

import math
from collections.abc import Iterable

from rig._contracts import Gap

_UNSEEN_START_S = 0.05  # A bout that began this shortly before a gap may not yet have been seen.
_BOUT_S = 0.3


def blind_from_s(gaps: Iterable[Gap], start_s: float, latency_s: float | None = None) -> float:
    """The first such moment from `start_s` on, or infinity.

    It does not depend on what was seen, but for one thing. A tail is lost most while it beats, so
    a loss within the response that began after `latency_s` is that response's doing, and no gap.
    """
    if latency_s is not None:
        began_s = start_s + latency_s
        gaps = [g for g in gaps if not (g.source == "tail" and 0 <= g.from_s - began_s <= _BOUT_S)]
    starts_s = [gap.from_s - _UNSEEN_START_S for gap in gaps if gap.to_s > start_s]
    return max(min(starts_s, default=math.inf), start_s)
