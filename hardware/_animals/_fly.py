"""A simulated fly: the screen drives its VS cells, and the DAQ records their terminals."""

from collections import deque
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from analysis._settings import Settings
from analysis.optic_flow import Floats, NetworkSettings, fit_network, uncoupled
from hardware._devices import Channel, DisplayedFrame
from hardware._scene import Scene
from stimuli import Blank, Stimulus
from stimuli._rotation import RotatingTexture

_FIELD_HEIGHT_DEG = 60.0
_SAMPLES = 15  # Across each side of a receptive field.


class FlySettings(Settings):
    network: NetworkSettings = NetworkSettings()
    """The VS cells and their coupling."""
    coupled: bool = True
    """If false the junctions are blocked, and each cell shows its own input."""
    field_deg: float = Field(150.0, gt=0, le=360)
    """The azimuth that the cells' receptive fields tile, VS1 nearest the head."""
    peak_na: float = Field(1.0, gt=0, le=100)
    """The current at which a cell's input saturates."""
    saturation_deg_s: float = Field(60.0, gt=0)
    """The input is peak·tanh(contrast × downward speed / this)."""
    capacitance_nf: float = Field(0.5, gt=0, le=1000)
    """Of each cell."""
    noise_mv: float = Field(0.2, ge=0, le=100)
    """The standard deviation of each sample's noise."""
    amplifier_gain: float = Field(10.0, gt=0, le=1000)
    """Volts at the DAQ for each volt at the membrane, which rests at zero."""
    injected_cell: int = Field(1, ge=1, le=100)
    """The cell that holds the current electrode, which analog output 0 commands."""
    command_na_v: float = Field(1.0, gt=0, le=1000)
    """The current for each volt of that command."""

    @model_validator(mode="after")
    def _has_that_cell(self) -> Self:
        if self.injected_cell > self.network.cells:
            raise ValueError(f"injected_cell must be at most the {self.network.cells} cells")
        return self


class FlySignals:
    """C·dV/dt = I − G·V, solved exactly in the network's modes between changes of input."""

    trigger_s: float | None = None

    def __init__(self, fly: FlySettings, scene: Scene) -> None:
        self._settings = fly
        network = fit_network(fly.network)
        cells = network.cells
        self.channels = tuple(Channel(f"VS{k + 1}", "other") for k in range(cells))
        matrix = (network if fly.coupled else uncoupled(network)).conductance_us()
        self._mode_us, self._modes = np.linalg.eigh(matrix)
        self._rate_hz = 1e3 * self._mode_us[:, None] / fly.capacitance_nf
        across = (np.arange(cells * _SAMPLES) + 0.5) / (cells * _SAMPLES)
        self._azimuth_deg = (fly.field_deg * (0.5 - across)).reshape(cells, _SAMPLES, 1)
        self._elevation_deg = _FIELD_HEIGHT_DEG * ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5)
        self._state_mv = self._target_mv = np.zeros((cells, 1))
        self._changes: deque[tuple[float, Floats]] = deque()
        self._seen: Stimulus = Blank()
        self._random = scene.random("fly")
        scene.viewers.append(self._see)

    def render(
        self, start_s: float, period_s: float, count: int, analog_v: Sequence[float]
    ) -> NDArray[np.float32]:
        modes_mv, done = np.empty((len(self.channels), count)), 0
        electrode = self._modes[self._settings.injected_cell - 1] / self._mode_us
        injected_mv = analog_v[0] * self._settings.command_na_v * electrode[:, None]
        while done < count:
            due = round((self._changes[0][0] - start_s) / period_s) if self._changes else count
            if due <= done:
                self._target_mv = self._changes.popleft()[1]
                continue
            end = min(due, count)
            left = np.exp(-self._rate_hz * period_s * np.arange(1, end - done + 1))
            target_mv = self._target_mv + injected_mv
            modes_mv[:, done:end] = target_mv + (self._state_mv - target_mv) * left
            self._state_mv, done = modes_mv[:, end - 1 : end], end
        noise_mv = self._random.normal(0, self._settings.noise_mv, modes_mv.shape)
        volts = (self._modes @ modes_mv + noise_mv) * 1e-3 * self._settings.amplifier_gain
        return np.asarray(volts, np.float32)

    def _see(self, frame: DisplayedFrame) -> None:
        if frame.stimulus is not self._seen:
            self._seen = frame.stimulus
            target_mv = self._current_na(frame.stimulus) @ self._modes / self._mode_us
            self._changes.append((frame.time_s, target_mv[:, None]))

    def _current_na(self, stimulus: Stimulus) -> Floats:
        if not isinstance(stimulus, RotatingTexture):
            return np.zeros(len(self.channels))
        contrast = stimulus.contrast_at(self._azimuth_deg, self._elevation_deg)
        downward = -stimulus.upward_deg_s(self._azimuth_deg) * contrast
        drive = np.tanh(downward / self._settings.saturation_deg_s).mean(axis=(1, 2))
        return np.asarray(self._settings.peak_na * drive)
