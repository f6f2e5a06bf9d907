"""How long before a refresh its frame is begun."""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from typing import NamedTuple

_STRETCH_S = 0.5
_STRETCHES = 120  # How many are remembered.
_SAME_BURST = 2  # Hold-ups no more than this many stretches apart count as one.
_HEADROOM = 1.25
_FURTHER_S = 0.002  # The most that hold-ups may add beyond half a frame.
_CREEP_S = 1.5  # The time constant with which a margin that is too long shrinks.
_USUAL_OF = 9  # A shader's usual drawing time is the median of this many frames.
_DEADLINE_AFTER = 3  # So many frames refused in a row are no accident.


class Margin:
    """`ahead_s` stays as it is given."""

    def __init__(self, ahead_s: float) -> None:
        self.ahead_s = ahead_s

    def note(self, shader: Hashable, woke_s: float, drew_s: float, late: bool) -> None:
        """Of a frame: how long after its time it was begun, and how long the card then took."""

    def refused(self) -> None:
        """The frame about to be noted was finished in time, but the screen did not take it."""


class _Stretch(NamedTuple):
    near_s: float  # The longest hold-up that half a frame would have covered.
    further_s: float  # The longest that `_FURTHER_S` more would have.
    gain: int  # Of the frames late at half a frame, those that this saves, less those it does not.
    lead_s: float


class MeasuredMargin(Margin):
    """lead + headroom × (the dearest shader's usual time + the longest hold-up that recurs).

    The next stimulus is unknown until it is too late to allow for it, so the dearest counts, and
    not the present one. `lead_s` is how long before a refresh the screen must have a frame.

    A busy computer holds a process up for whole turns on a core, which no margin covers. So
    hold-ups take the margin past half a frame only by a little, and only if that is their cure.
    """

    def __init__(
        self, period_s: float, lead_s: float, rehearsed_s: float, least_s: float = 0.0
    ) -> None:
        self._period_s, self._least_s, self._rehearsed_s = period_s, least_s, rehearsed_s
        self._lead_s = self._probed_s = lead_s
        self._drawn_s: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_USUAL_OF))
        self._usual_s: dict[Hashable, float] = {}
        self._stretches: deque[_Stretch] = deque(maxlen=_STRETCHES)
        self._held_s: list[float] = []  # By each frame of the present stretch.
        self._allowed_s = self._further_s = self._refused_s = self._deadline_s = 0.0
        self._refused, self._refusals = False, 0
        super().__init__(self._limit_s(0.0))

    def note(self, shader: Hashable, woke_s: float, drew_s: float, late: bool) -> None:
        drawn_s = self._drawn_s[shader]
        drawn_s.append(drew_s)
        if len(drawn_s) >= 3:  # The first may have had to compile.
            self._usual_s[shader] = statistics.median_low(drawn_s)
        self._held_s.append(woke_s + drew_s - self._usual_s.get(shader, drew_s))
        self._refusals = self._refusals + 1 if self._refused else 0
        if self._refusals >= _DEADLINE_AFTER:
            self._lead_s = self._deadline_s = max(self.ahead_s - drew_s, self._lead_s) * _HEADROOM
        elif self._refused:
            self._refused_s = max(self._refused_s, self._room_s(self.ahead_s))
        self._refused = False
        if len(self._held_s) * self._period_s >= _STRETCH_S:
            self._end_stretch()

        limit_s = self._limit_s(self._further_s)
        wanted_s = min(max(self._needed_s(self._allowed_s), self._least_s), limit_s)
        spare_s = max((limit_s if late else self.ahead_s) - wanted_s, 0.0)
        self.ahead_s = wanted_s + spare_s * math.exp(-self._period_s / _CREEP_S)

    def refused(self) -> None:
        self._refused = True

    def _end_stretch(self) -> None:
        near_s, further_s = (self._room_s(self._limit_s(more_s)) for more_s in (0.0, _FURTHER_S))
        near = [held_s for held_s in self._held_s if held_s <= near_s]
        further = [held_s for held_s in self._held_s if held_s <= further_s]
        gain = (len(further) - len(near)) - (len(self._held_s) - len(further))
        longest_s = max([self._refused_s, *near]), max([self._refused_s, *further])
        self._stretches.append(_Stretch(*longest_s, gain, self._deadline_s))
        self._held_s, self._refused_s, self._deadline_s = [], 0.0, 0.0

        nears_s, furthers_s, gains, leads_s = zip(*self._stretches, strict=True)
        cured = sum(gains) > 0
        self._allowed_s = _recurring_s(furthers_s if cured else nears_s)
        self._further_s = _FURTHER_S * cured
        self._lead_s = max(self._probed_s, *leads_s)

    def _dearest_s(self) -> float:
        return max([self._rehearsed_s, *self._usual_s.values()])

    def _needed_s(self, held_s: float) -> float:
        return self._lead_s + _HEADROOM * (self._dearest_s() + held_s)

    def _room_s(self, ahead_s: float) -> float:
        """The longest hold-up that a margin covers."""
        return ahead_s - self._lead_s - self._dearest_s()

    def _limit_s(self, further_s: float) -> float:
        """Half a frame, or more if drawing alone needs it."""
        return min(max(self._period_s / 2, self._needed_s(0.0)) + further_s, self._period_s)


def _recurring_s(longest_s: Sequence[float]) -> float:
    """The longest hold-up outside the worst burst."""
    worst = longest_s.index(max(longest_s))
    before = longest_s[: max(worst - _SAME_BURST, 0)]
    return max([0.0, *before, *longest_s[worst + _SAME_BURST + 1 :]])
