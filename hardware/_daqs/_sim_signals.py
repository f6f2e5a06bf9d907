"""What the simulated DAQ's inputs are wired to, by species."""

import pkgutil
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from hardware._devices import Channel
from hardware._scene import Scene, Species

if TYPE_CHECKING:
    from hardware._daqs._sim import SimDaqSettings


class Signals(Protocol):
    """The inputs of one preparation. It is built from the DAQ's settings and the scene."""

    channels: tuple[Channel, ...]
    trigger_s: float | None  # When it triggers the DAQ, in session time, if it does.

    def render(
        self, start_s: float, period_s: float, count: int, analog_v: Sequence[float]
    ) -> NDArray[np.float32]:
        """A new array of (channels, count) volts, for consecutive intervals that have just ended.

        `analog_v` holds the analog outputs, which are constant during the interval.
        """


_SIGNALS: dict[Species, str] = {
    "electric-fish": "hardware._animals._ell_signals:EllSignals",
    "zebrafish": "hardware._animals._microscope:MicroscopeSignals",
    "fly": "hardware._animals._fly:FlySignals",
}


def signals_for(settings: "SimDaqSettings", scene: Scene) -> Signals:
    signals: Signals = pkgutil.resolve_name(_SIGNALS[scene.species])(settings, scene)
    return signals
