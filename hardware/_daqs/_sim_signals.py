"""What the simulated DAQ's inputs are wired to, by species."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hardware._animals import FlySignals, MicroscopeSignals
from hardware._daqs._sim_options import SimDaqOptions
from hardware._devices import Channel
from hardware._scene import Scene


class Signals(Protocol):
    """The inputs of one preparation."""

    channels: tuple[Channel, ...]
    trigger_s: float | None  # When it triggers the DAQ, in session time, if it does.

    def render(
        self, start_s: float, period_s: float, count: int, analog_v: Sequence[float]
    ) -> NDArray[np.float32]:
        """A new array of (channels, count) volts, for consecutive intervals that have just ended.

        `analog_v` holds the analog outputs, which are constant during the interval.
        """


def signals_for(settings: SimDaqOptions, scene: Scene) -> Signals:
    if scene.species == "electric-fish":
        from hardware._animals import EllSignals

        return EllSignals(settings.cells, settings.electrode, settings.rate_for_hz(scene), scene)
    if scene.species == "fly":
        return FlySignals(settings.fly, scene)
    return MicroscopeSignals(settings.microscope, scene)
