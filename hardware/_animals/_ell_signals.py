"""The simulated ELL cells as the DAQ sees them: volts, and nothing else."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hardware._animals._electrode import Electrodes
from hardware._animals._electrode_settings import ElectrodeSettings
from hardware._animals._ell import CellSettings, EllCells
from hardware._devices import Channel
from hardware._scene import Scene


class EllSignals:
    """Electrodes `ai0`, `ai1`, ... on the cells, with analog output 0 on a local dipole."""

    trigger_s: float | None = None

    def __init__(
        self, cells: CellSettings, electrode: ElectrodeSettings, rate_hz: float, scene: Scene
    ) -> None:
        self._cells = EllCells(cells, scene)
        self._rate_hz = rate_hz
        self._electrodes = Electrodes(
            electrode, len(self._cells.cells), self._rate_hz, scene.random("electrodes")
        )
        self.channels = tuple(Channel(f"ai{n}") for n in range(self._electrodes.channels))
        self._rendered = 0
        self._stop_s: float | None = None

    def render(
        self, start_s: float, period_s: float, count: int, analog_v: Sequence[float]
    ) -> NDArray[np.float32]:
        stop_s = start_s + count * period_s
        from_s = start_s if self._stop_s is None else self._stop_s  # No sliver lost to rounding.
        trains = [
            (self._rendered + (train - start_s) / period_s) / self._rate_hz if len(train) else train
            for train in self._cells.spikes(from_s, stop_s, analog_v[0])
        ]
        self._stop_s = stop_s
        self._rendered += count
        return self._electrodes.render(count, trains)
