"""Sets a channel's threshold and polarity from its noise and the size of its spikes."""

import math
from collections import deque
from statistics import median

from analysis.spikes._settings import SpikeSettings

_MEMORY = 16  # Steps.
_QUIETEST_V = 1e-15
_DEAD = 1e-3  # A step this far under the noise is a dropout, and says nothing of what follows.
_TRUSTED_S, _DOUBTED_S = (5.0, 10.0), (1.25, 0.3)  # Silence before a size fades, and its decay.
_SWITCH = 1.3  # The other polarity takes over when it is this much larger.

# As multiples of `threshold_sd`:
_CLEAR = 4 / 3  # A peak this high is no noise, even in hours of it.
_COMFORTABLE = 11 / 9  # Noise all but never gets here, so nothing is gained by going higher.
_IN_BURST = 0.93  # A spike is likely soon after another, so less evidence will do.


class Levels:
    """With σ the noise, k `threshold_sd`, f `threshold_fraction` and A the size of large spikes,

        threshold = max(kσ, min(A/2, 1.22·kσ), fA),

    and half that, down to 0.93·kσ, just after a spike. A is the third largest of the extremes of
    the last 16 steps that held a spike, so two artefacts do not move it. It fades in silence.
    """

    def __init__(self, settings: SpikeSettings, step_s: float, smallest_v: float) -> None:
        """`smallest_v` is the size of the smallest spikes asked for by an amplitude window."""
        self._settings, self._step_s, self._smallest_v = settings, step_s, smallest_v
        self._noises_v: deque[float] = deque(maxlen=_MEMORY)
        self._extremes_v = {sign: deque[float](maxlen=_MEMORY) for sign in (1, -1)}
        self._sign = {"auto": 0, "positive": 1, "negative": -1}[settings.polarity]
        self._silent_s = self._spiking_noise_v = 0.0
        self.noise_v = math.nan
        self.fixed_v: float | None = None

    @property
    def sign(self) -> int:
        """1 or -1, or 0 until the first spike has been seen."""
        return self._sign if self.fixed_v is None else int(math.copysign(1, self.fixed_v))

    def update(self, noise_v: float, top_v: float, bottom_v: float) -> None:
        """Takes in the noise and the extremes of one step."""
        if max(top_v, -bottom_v) <= max(_QUIETEST_V, _DEAD * self.noise_v):
            self.noise_v = max(_QUIETEST_V, self.noise_v)  # Which also replaces NaN.
            return
        self._noises_v.append(noise_v)
        # The second term follows a sudden rise at once, before it is taken for spikes.
        self.noise_v = max(median(self._noises_v), 0.8 * noise_v, _QUIETEST_V)
        extreme_v = {1: top_v, -1: -bottom_v, 0: max(top_v, -bottom_v)}
        automatic = self._settings.polarity == "auto"
        needed_v = _CLEAR * self._settings.threshold_sd * self.noise_v
        if extreme_v[0 if automatic else self._sign] > max(needed_v, self._relative_v()):
            self._silent_s, self._spiking_noise_v = 0.0, self.noise_v
            for sign, extremes_v in self._extremes_v.items():
                extremes_v.append(extreme_v[sign])
            if automatic:
                larger = max((1, -1), key=self._size_v)
                if self._size_v(larger) > _SWITCH * self._size_v(self._sign):
                    self._sign = larger
        else:
            self._fade()

    def _fade(self) -> None:
        self._silent_s += self._step_s
        # One or two large events may have been artefacts, so they are soon forgotten.
        patience_s, forget_s = _TRUSTED_S if len(self._extremes_v[1]) > 2 else _DOUBTED_S
        factor = math.exp(-self._step_s / forget_s) if self._silent_s > patience_s else 1.0
        if self.noise_v < self._spiking_noise_v / 2:  # The gain has been turned down.
            factor *= self.noise_v / self._spiking_noise_v
            self._spiking_noise_v = self.noise_v
        for extremes_v in self._extremes_v.values():
            extremes_v.extend([factor * extremes_v.popleft() for _ in range(len(extremes_v))])

    def thresholds_v(self) -> tuple[float, float]:
        """The sizes that a lone spike and a spike in a burst must exceed."""
        if self.fixed_v is not None:
            return abs(self.fixed_v), abs(self.fixed_v)
        floor_v, size_v = self._settings.threshold_sd * self.noise_v, self._size_v(self._sign)
        if size_v < _CLEAR * floor_v:  # No cell is known, so anything at the floor is noise.
            lone_v = _COMFORTABLE * floor_v
        else:
            half_v = min(size_v / 2, _COMFORTABLE * floor_v, self._smallest_v)
            lone_v = max(floor_v, half_v, self._relative_v())
        return lone_v, max(_IN_BURST * floor_v, lone_v / 2)

    def _relative_v(self) -> float:
        return min(self._settings.threshold_fraction * self._size_v(self._sign), self._smallest_v)

    def _size_v(self, sign: int) -> float:
        sizes_v = sorted(self._extremes_v.get(sign, ()), reverse=True)
        return sizes_v[min(2, len(sizes_v) // 3)] if sizes_v else 0.0
