"""A photodiode on the modelled display's patch."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from hardware._devices import Channel, DisplayedFrame
from hardware._scene import Scene

_DARK_V, _BRIGHT_V, _NOISE_V = 0.05, 0.45, 0.005


class SimPhotodiode:
    """It sees each frame when the animal does."""

    channel = Channel("light", "photodiode")

    def __init__(self, scene: Scene) -> None:
        self._random = scene.random("photodiode")
        self._command = 0
        self._bright = False
        self._flips_s: deque[float] = deque()
        scene.viewers.append(self._see)

    def render(self, start_s: float, period_s: float, count: int) -> NDArray[np.float32]:
        """(1, count) volts."""
        times_s = start_s + period_s * np.arange(count)
        bright = np.full(count, self._bright)
        while self._flips_s and self._flips_s[0] <= times_s[-1]:
            bright ^= times_s >= self._flips_s.popleft()
        self._bright = bool(bright[-1])
        volts = np.where(bright, _BRIGHT_V, _DARK_V) + self._random.normal(0, _NOISE_V, count)
        return volts[None].astype(np.float32)

    def _see(self, frame: DisplayedFrame) -> None:
        if frame.command != self._command:
            self._command = frame.command
            self._flips_s.append(frame.time_s)
