"""Follows an electrode's noise, and notices when it or the gain jumps."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

_MEMORY = 16  # Steps.
_QUIETEST_V = 1e-15
_JUMP = 1.3


class Hiss(NamedTuple):
    """The noise of a stretch."""

    sd_v: float  # In the spike band.
    colour: float  # Its change in 0.1 ms, over its size.
    rough_v: float  # The raw signal's typical change in 2 ms.

    def gain_since(self, old: "Hiss") -> float | None:
        """How much an amplifier's gain has changed; None if the noise has changed in kind.

        Gain scales the noise at every frequency alike. Noise that comes or goes does not.
        """
        if not all(value > _QUIETEST_V for value in (*self, *old)):
            return None
        ratio = self.sd_v / old.sd_v
        if _near(ratio, _JUMP):
            return 1.0
        alike = _near(self.colour / old.colour, 1.15)
        return ratio if alike and _near(self.rough_v / old.rough_v / ratio, 1.5) else None


def _near(ratio: float, factor: float) -> bool:
    return 1 / factor < ratio < factor


class Noise:
    """The median over the last 16 steps, which starts again after two steps far from it."""

    def __init__(self) -> None:
        self._steps: deque[Hiss] = deque(maxlen=_MEMORY)
        self._count, self._jumped = 0, False  # Steps since the start, or since a jump.
        self._doubted = 0  # The side on which the last step lay far out.
        self._steady = Hiss(math.nan, 0.0, 0.0), 1.0  # The last noise that held, and its gain.
        self.gain = 1.0  # Since the start, as its owner has settled it.
        self.sd_v = math.nan
        self.usual_v = math.nan  # Without a rise that may yet pass.

    @property
    def usual(self) -> Hiss:
        return Hiss(*map(median, zip(*self._steps, strict=True)))

    def assume(self, hiss: Hiss) -> None:
        self._steps.clear()
        self.sd_v = self.usual_v = math.nan
        self._count, self._jumped = 0, False
        self.update(hiss)

    def update(self, hiss: Hiss) -> float | None:
        """After a jump, returns the change of gain: 1 if the noise has changed alone."""
        sd_v, gain = max(hiss.sd_v, _QUIETEST_V), None
        side = (sd_v > _JUMP * self.usual_v) - (sd_v < self.usual_v / _JUMP)
        if side and side == self._doubted:
            since = hiss.gain_since(self._steady[0])
            gain = 1.0 if since is None else since * self._steady[1] / self.gain
            self._steps.clear()
            side, self._count, self._jumped = 0, 0, True
        self._doubted = side
        if not side:
            self._steps.append(Hiss(sd_v, hiss.colour, hiss.rough_v))
            self._count += 1
            if self._count % _MEMORY == 0 or (self._count <= 4 and not self._jumped):
                self._steady = self.usual, self.gain
            self.usual_v = median(step.sd_v for step in self._steps)
        # The second term follows a sudden rise at once, before it is taken for spikes.
        self.sd_v = max(self.usual_v, 0.8 * sd_v)
        return gain
