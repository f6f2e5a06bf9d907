"""From when a gap leaves it unknown whether a bout began."""

import math
from collections.abc import Iterable

from rig._contracts import Gap

_UNSEEN_START_S = 0.05  # A bout that began this shortly before a gap may not yet have been seen.


def blind_from_s(gaps: Iterable[Gap], start_s: float) -> float:
    """The first such moment from `start_s` on, or infinity. It does not depend on what was seen."""
    starts_s = [gap.from_s - _UNSEEN_START_S for gap in gaps if gap.to_s > start_s]
    return max(min(starts_s, default=math.inf), start_s)
