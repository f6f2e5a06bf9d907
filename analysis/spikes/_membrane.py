"""Recognises a membrane potential, and says which of its peaks are action potentials."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.spikes._events import quantile
from analysis.spikes._learned import Membrane

_RESTING_V = -0.02  # Or any lower level, as an amplifier's gain and a file's unit may be unknown.
_SMALLEST = 0.14  # Of the resting level: 8 mV at −60 mV.
_CLEAN = 40.0  # An action potential is at least this many times the noise in the spike band.
_BRIEF_S, _BRIEFEST_USUAL_S, _NARROWEST_S = 0.0015, 0.00024, 0.00012
_SLOWEST_FALL_S = 0.012
_STAYS = 8  # Steps.


class Rise(NamedTuple):
    sample: int
    filtered_v: float
    rise_v: float
    pulse: bool  # Too steep, or too far down afterwards, for a membrane.
    foot_v: float
    width_s: float


def is_action_potential(rise: Rise, membrane: Membrane | None) -> bool:
    """With H the cell's usual rise from its usual foot F, a rise from the foot f must pass

        H · clip(0.4·f/F, 0.12, 0.7).

    That is a level which the peak must reach, about −20 mV, and it follows a change of gain.
    Before H is known, it must rise half way to 0 V, or be as brief as only a spike is.
    """
    if membrane and membrane.height_v:
        share = 0.4 * rise.foot_v / membrane.foot_v if membrane.foot_v < 0 else 0.4
        return rise.rise_v > membrane.height_v * min(max(share, 0.12), 0.7)
    return rise.rise_v > -0.5 * rise.foot_v or rise.width_s <= _BRIEF_S


def is_too_brief(rise: Rise, membrane: Membrane | None) -> bool:
    """Whether it is a transient or a stimulus, by any cell's standard or by this one's."""
    own_s = min(0.4 * membrane.width_s, _BRIEFEST_USUAL_S) if membrane else 0.0
    return rise.width_s < max(_NARROWEST_S, own_s)


def seems_stimulated(membrane: Membrane) -> bool:
    """Whether what it fires is both too brief and too low for action potentials."""
    return 0 < membrane.width_s < _BRIEFEST_USUAL_S and membrane.height_v < -0.6 * membrane.foot_v


def is_doubtful(rise: Rise, membrane: Membrane | None) -> bool:
    """Whether a rise that is too small has a spike's shape all the same."""
    if not (membrane and membrane.height_v):
        return False
    return rise.rise_v > 0.15 * membrane.height_v and rise.width_s < 1.5 * membrane.width_s


class MembraneWatch:
    """The evidence that an electrode is inside a cell."""

    def __init__(self, told: bool, memory: int | None) -> None:
        """`memory` is the number of steps to remember; None for all."""
        self._told = told
        self._steps: deque[tuple[float, float]] = deque(maxlen=memory)
        self.rises: deque[Rise] = deque(maxlen=memory and 100)
        self.rest_v = self._rough_v = math.nan

    def update(self, level_v: float, rough_v: float) -> None:
        """Takes a step's level, and its typical change in 2 ms."""
        self.take_all([level_v], [rough_v])

    def take_all(self, levels_v: Iterable[float], roughs_v: Iterable[float]) -> None:
        self._steps.extend(zip(map(float, levels_v), map(float, roughs_v), strict=True))
        count = len(self._steps)
        self.rest_v = sorted(level_v for level_v, _ in self._steps)[count // 2]
        self._rough_v = sorted(rough_v for _, rough_v in self._steps)[count // 4]

    @property
    def possible(self) -> bool:
        """Whether the signal rests where a membrane does, and as quietly."""
        resting = self.rest_v <= _RESTING_V and self._rough_v < -0.03 * self.rest_v
        return resting or (self._told and bool(self._steps))

    def has_left(self, old_v: float) -> bool:
        """Whether it rests at a threefold multiple or fraction of that. A drift only passes by."""
        levels_v = [level_v for level_v, _ in self._steps][-_STAYS:]
        stays = all(0 < v / old_v < 1 / 2 or v / old_v > 2 for v in levels_v)
        return stays and not 1 / 3 < self.rest_v / old_v < 3

    def smallest_v(self, membrane: Membrane | None) -> float:
        """Smaller rises need not be looked at."""
        if membrane and membrane.height_v:
            return max(0.12 * membrane.height_v, 8 * self._rough_v)
        return max(_SMALLEST * abs(self.rest_v), 12 * self._rough_v) if self.possible else math.inf

    def learn(self, noise_v: float) -> Membrane | None:
        """The membrane: one that fires, or else one that wanders more than it hisses."""
        if not self.possible:
            return None
        rises = [r for r in self.rises if not r.pulse and is_action_potential(r, None)]
        if not self._told:  # No membrane goes so far from its rest, at any gain that it has had.
            rises = [r for r in rises if r.rise_v < -5 * r.foot_v < -40 * self.rest_v]
        if rises:
            _, _, heights_v, _, feet_v, widths_s = np.array(rises).T
            outliers = min(2, len(rises) // 4) + len(rises) // 20
            # Relative to their feet, they are as tall at any gain.
            reaches = heights_v if self._told else heights_v / np.maximum(np.abs(feet_v), 1e-30)
            tall = reaches > 0.5 * np.sort(reaches)[-1 - outliers]
            height_v, foot_v = quantile(heights_v[tall], 0.5), quantile(feet_v[tall], 0.5)
            # Extracellular spikes are smaller, or swing to both sides of the resting level.
            sized = height_v > _CLEAN * noise_v
            one_sided = (
                foot_v > self.rest_v - height_v / 4 or (height_v > -foot_v > 0 and tall.sum() >= 12)
            ) and (height_v > -0.7 * self.rest_v or 3 * len(rises) > len(self.rises))
            if self._told or (sized and one_sided):
                width_s = quantile(widths_s[tall], 0.9)
                return Membrane(
                    rest_v=self.rest_v, height_v=height_v, foot_v=foot_v, width_s=width_s
                )
        levels_v = [level_v for level_v, _ in self._steps]
        wanders = max(levels_v) - min(levels_v) > 2 * noise_v and noise_v < -0.01 * self.rest_v
        return Membrane(rest_v=self.rest_v) if wanders or self._told else None


def fall_s(membrane: Membrane | None) -> float:
    """How long a peak is given to come down."""
    if not (membrane and membrane.height_v):
        return _SLOWEST_FALL_S
    return min(max(4 * membrane.width_s, 0.002), _SLOWEST_FALL_S)
