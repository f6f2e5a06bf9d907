"""How long before a refresh its frame is begun."""

import bisect
import math
import statistics
from collections import defaultdict, deque
from collections.abc import Hashable

_MEMORY_FRAMES = 4000
_OUTLIERS = 1 / 2000  # The share of those frames that the margin need not have covered.
_HEADROOM = 1.25
_BACK_OFF = 1.5
_CREEP_S = 1.5  # The time constant with which a margin that is too long shrinks.
_USUAL_OF = 9  # A shader's usual drawing time is the median of this many frames.


class Margin:
    """`ahead_s` stays as it is given."""

    def __init__(self, ahead_s: float) -> None:
        self.ahead_s = ahead_s

    def note(self, shader: Hashable, woke_s: float, drew_s: float, late: bool) -> None:
        """Of a frame: how long after its time it was begun, and how long the card then took."""

    def refused(self) -> None:
        """The frame about to be noted was finished in time, but the screen did not take it."""


class MeasuredMargin(Margin):
    """lead + headroom × (the dearest shader's usual time + nearly the worst recent hold-up).

    The next stimulus is unknown until it is too late to allow for it, so the dearest counts, and
    not the present one. `lead_s` is how long before a refresh the screen must have a frame.
    """

    def __init__(
        self, period_s: float, lead_s: float, rehearsed_s: float, least_s: float = 0.0
    ) -> None:
        super().__init__(period_s / 2)
        self._period_s, self._lead_s, self._least_s = period_s, lead_s, least_s
        self._rehearsed_s = rehearsed_s
        self._drawn_s: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_USUAL_OF))
        self._usual_s: dict[Hashable, float] = {}
        self._held_s: deque[float] = deque()
        self._ranked_s: list[float] = []
        self.ahead_s = max(self.ahead_s, self._wanted_s())

    def note(self, shader: Hashable, woke_s: float, drew_s: float, late: bool) -> None:
        drawn_s = self._drawn_s[shader]
        drawn_s.append(drew_s)
        if len(drawn_s) >= 3:  # The first may have had to compile.
            self._usual_s[shader] = statistics.median_low(drawn_s)
        if woke_s + drew_s < self._period_s:  # No margin would have covered a longer one.
            self._remember(woke_s + drew_s - self._usual_s.get(shader, drew_s))
        if late:
            self.ahead_s = min(self.ahead_s * _BACK_OFF, self._period_s)
        wanted_s = self._wanted_s()
        spare_s = max(self.ahead_s - wanted_s, 0.0)
        self.ahead_s = wanted_s + spare_s * math.exp(-self._period_s / _CREEP_S)

    def refused(self) -> None:
        self._remember(self.ahead_s - self._lead_s - self._dearest_s())

    def _remember(self, held_s: float) -> None:
        self._held_s.append(held_s)
        bisect.insort(self._ranked_s, held_s)
        if len(self._held_s) > _MEMORY_FRAMES:
            del self._ranked_s[bisect.bisect_left(self._ranked_s, self._held_s.popleft())]

    def _dearest_s(self) -> float:
        return max([self._rehearsed_s, *self._usual_s.values()])

    def _wanted_s(self) -> float:
        ranked_s = self._ranked_s
        held_s = ranked_s[-1 - int(len(ranked_s) * _OUTLIERS)] if ranked_s else 0.0
        wanted_s = self._lead_s + _HEADROOM * (self._dearest_s() + max(held_s, 0.0))
        return min(max(wanted_s, self._least_s), self._period_s)
