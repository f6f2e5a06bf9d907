"""A simulated microscope, as the DAQ sees it: a trigger, then a pulse for each frame."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from analysis._settings import Settings
from hardware._devices import Channel
from hardware._scene import Scene

_HIGH_V = 5.0


class MicroscopeSettings(Settings):
    start_s: float = Field(2.0, ge=0, le=3600)
    """When it starts to scan, and triggers the DAQ."""
    pulse_hz: float = Field(7.28, gt=0, le=200)
    """Frame pulses a second."""
    stop_s: float | None = Field(None, ge=0)
    """When it stops scanning. If left out, it never does."""


class MicroscopeSignals:
    """The line is high for the first half of each frame, so it rises with the trigger."""

    channels: tuple[Channel, ...] = (Channel("microscope", "microscope"),)

    def __init__(self, settings: MicroscopeSettings, scene: Scene) -> None:
        self._settings = settings
        self.trigger_s: float | None = self._settings.start_s
        self._zero_s: float | None = None

    def render(
        self, start_s: float, period_s: float, count: int, analog_v: Sequence[float]
    ) -> NDArray[np.float32]:
        settings = self._settings
        if self._zero_s is None:
            self._zero_s = max(start_s, settings.start_s)
        time_s = start_s + period_s * np.arange(count)
        frames = (time_s - self._zero_s) * settings.pulse_hz + 1e-9
        high = (frames >= 0) & (frames % 1 < 0.5)
        if settings.stop_s is not None:
            high &= time_s < settings.stop_s
        return high[None] * np.float32(_HIGH_V)
