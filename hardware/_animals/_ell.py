"""Simulated ON and OFF pyramidal cells of an electric fish's electrosensory lobe.

The model is phenomenological: it is built to show the published behaviour, not to explain it.
Each cell is a renewal process. After a spike it fires again within 10 ms with its burst
probability, and otherwise after a longer, gamma-distributed wait that makes up its rate. Both
rise as sigmoids of the sphere's electric image, relative to that image at the focal point.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from analysis._settings import Settings
from analysis.focus import CellType, electric_image, excited_by
from hardware._animals._ell_train import Cell, Train
from hardware._scene import Scene, Sphere

_TICK_S = 0.01  # The stimulus is sensed on this fixed grid, so block lengths change nothing.
_BASELINE_BURSTS: dict[CellType, tuple[float, float]] = {"ON": (0.15, 0.11), "OFF": (0.22, 0.12)}
# The burst fraction passes 0.3 this far inside the focal point: half of a 2 mm bin, and a little
# for the curve's bend. The last bin below 0.3 is then the one that holds the focal point.
_BURST_ONSET_CM = 0.13
_BURST_SHIFT = 0.2 / 0.35  # A pause moved the published BF interval less than the peak of i_F.
_BURST_WIDTH_CM = 0.08
_RATE_LEAD_S = 0.015  # A measured rate trails by its 10 ms kernel and half of the dead time.
_STILL_CM_S = 0.02
_SWITCH = 1 - math.exp(-_TICK_S / 0.01)
_ADAPT = 1 - math.exp(-_TICK_S / 0.4)


class CellSettings(Settings):
    """The simulated cells."""

    on_cells: int = Field(1, ge=0, le=64)
    """Number of ON cells."""
    off_cells: int = Field(1, ge=0, le=64)
    """Number of OFF cells."""
    focal_point_cm: float = Field(1.37, ge=0.3, le=20)
    """Distance at which i_F, smoothed as published, is highest."""
    off_focal_point_cm: float | None = Field(None, ge=0.3, le=20)
    """The same for the OFF cells, if theirs differs."""
    focal_spread_cm: float = Field(0.0, ge=0, le=1)
    """Standard deviation of the focal point over cells."""
    pause_shift_cm: float = Field(0.35, ge=0, le=5)
    """How much farther out the receding focal point lies after a pause of 5 s or more."""
    transition_cm: float = Field(0.14, ge=0.05, le=1)
    """Width of the sigmoid by which the rate rises."""
    peak_rate_hz: float = Field(90.0, ge=40, le=120)
    """Rate beside a 1.21 cm sphere moving at 2 cm/s. It grows with speed and size."""
    responsive: bool = True
    """False gives cells that ignore the sphere and the analog output."""


class EllCells:
    """The population, ordered ON, OFF, ON, OFF... for as long as both kinds last."""

    def __init__(self, settings: CellSettings, scene: Scene) -> None:
        self._settings, self._scene = settings, scene
        rng = scene.random("cell properties")
        on = _population("ON", settings.on_cells, settings, rng)
        off = _population("OFF", settings.off_cells, settings, rng)
        ranked = sorted([*enumerate(on), *enumerate(off)], key=lambda pair: pair[0])
        self.cells = tuple(cell for _, cell in ranked)
        self._trains = [
            Train(cell, scene.random(f"cell {index}")) for index, cell in enumerate(self.cells)
        ]
        self._tick: int | None = None
        self._distance_cm = math.nan
        self._speed_cm_s = 2.0  # The last at which the sphere moved.
        self._still_s = 0.0
        self._shift_cm = 0.0
        self._gates = {"looming": 0.0, "receding": 0.0}
        self._adapted_v = 0.0

    def spikes(
        self, start_s: float, stop_s: float, drive_v: float = 0.0
    ) -> list[NDArray[np.float64]]:
        """Each cell's spike times in [start_s, stop_s). Intervals must follow one another.

        `drive_v` is a local change of the field: positive excites ON cells and silences OFF.
        """
        first = math.floor(start_s / _TICK_S) if self._tick is None else self._tick
        self._tick = max(first, math.ceil(stop_s / _TICK_S))
        if self._tick > first:
            times_s = np.arange(first, self._tick, dtype=np.float64) * _TICK_S
            sphere = self._scene.sphere if self._settings.responsive else None
            distances_cm = np.zeros_like(times_s) if sphere is None else sphere.distance_cm(times_s)
            for time_s, distance_cm in zip(times_s.tolist(), distances_cm.tolist(), strict=True):
                self._step(time_s, sphere, distance_cm, drive_v * self._settings.responsive)
        return [train.take(start_s, stop_s) for train in self._trains]

    def _step(
        self, time_s: float, sphere: Sphere | None, distance_cm: float, drive_v: float
    ) -> None:
        self._adapted_v += _ADAPT * (drive_v - self._adapted_v)
        drive = math.tanh((drive_v - self._adapted_v / 2) / 0.3)
        if sphere is not None:
            distance_cm = self._follow(distance_cm)
        # Farther out the response is a negligible part of its peak, and not worth the time.
        reach_cm = self._shift_cm + 12 * self._settings.transition_cm
        if max(self._gates.values()) < 1e-3:  # So is that to a sphere long at rest.
            sphere = None
        for train in self._trains:
            cell = train.cell
            rate_hz, bursts = cell.rate_hz, cell.burst_fraction
            if sphere is not None and distance_cm < cell.focal_point_cm + reach_cm:
                rate_hz, bursts = self._respond(cell, sphere, distance_cm)
            push = drive if cell.kind == "ON" else -drive
            rate_hz *= 1 + (3.0 if push > 0 else 0.9) * push
            train.advance(time_s, time_s + _TICK_S, rate_hz, bursts)

    def _follow(self, distance_cm: float) -> float:
        """Updates the sense of motion, and returns the distance half a tick ahead."""
        step_cm = 0.0 if math.isnan(self._distance_cm) else distance_cm - self._distance_cm
        self._distance_cm = distance_cm
        gates = self._gates
        if abs(step_cm) < _STILL_CM_S * _TICK_S:
            self._still_s += _TICK_S
            for direction in gates:
                gates[direction] *= 1 - _ADAPT
        else:
            if self._still_s > 0 or step_cm < 0:
                rested = min(max((self._still_s - 0.5) / 4.5, 0.0), 1.0)
                self._shift_cm = rested * self._settings.pause_shift_cm
            self._still_s = 0.0
            self._speed_cm_s += _SWITCH * (abs(step_cm) / _TICK_S - self._speed_cm_s)
            gates["looming"] += _SWITCH * ((step_cm < 0) - gates["looming"])
            gates["receding"] += _SWITCH * ((step_cm > 0) - gates["receding"])
        return max(distance_cm + step_cm / 2, 0.0)

    def _respond(self, cell: Cell, sphere: Sphere, distance_cm: float) -> tuple[float, float]:
        """The rate (Hz) and the burst probability."""
        settings = self._settings
        role = excited_by(cell.kind, sphere.material)
        excited = self._gates[role]
        inhibited = self._gates["receding" if role == "looming" else "looming"]
        shift_cm = self._shift_cm if role == "receding" else 0.0
        focus_cm = cell.focal_point_cm + shift_cm
        # Gain control: only the image relative to its value at the focus counts. The scale
        # makes `inside_cm` the distance past the focus, to first order.
        scale_cm = focus_cm + sphere.diameter_cm / 2
        image = electric_image(distance_cm, sphere.diameter_cm, sphere.material)
        at_focus = electric_image(focus_cm, sphere.diameter_cm, sphere.material)
        inside_cm = scale_cm / 3 * math.log(image / at_focus)
        vigour = (self._speed_cm_s / 2) ** 0.3 * (sphere.diameter_cm / 1.21) ** 0.3
        peak_hz = min(max(round(settings.peak_rate_hz * vigour), cell.rate_hz + 5), 150)
        offset = _rate_offset(
            cell.rate_hz,
            peak_hz,
            settings.transition_cm,
            round(scale_cm, 1),
            round(self._speed_cm_s, 1),
        )
        lead_cm = _RATE_LEAD_S * self._speed_cm_s * (1 if role == "looming" else -1)
        level = _sigmoid((inside_cm + lead_cm) / settings.transition_cm + offset)
        rate_hz = cell.rate_hz + level * (
            excited * (peak_hz - cell.rate_hz) - inhibited * 0.95 * cell.rate_hz
        )
        top = min(max(0.7 * math.sqrt(vigour), 0.45), 0.9)
        typical = _BASELINE_BURSTS[cell.kind][0]
        onset = math.log((0.3 - typical) / (top - 0.3))
        onset_cm = _BURST_ONSET_CM + (1 - _BURST_SHIFT) * shift_cm
        bursting = _sigmoid((inside_cm - onset_cm) / _BURST_WIDTH_CM + onset)
        bursts = cell.burst_fraction + excited * bursting * (top - cell.burst_fraction)
        return rate_hz, bursts * (1 - inhibited * level)


def _population(
    kind: CellType, count: int, settings: CellSettings, rng: np.random.Generator
) -> list[Cell]:
    """Cells at evenly spaced quantiles of the published statistics: one cell is the typical one."""
    scores = [NormalDist().inv_cdf((index + 0.5) / count) for index in range(count)]
    mean, deviation = _BASELINE_BURSTS[kind]
    focus_cm = (kind == "OFF" and settings.off_focal_point_cm) or settings.focal_point_cm
    return [
        Cell(
            kind=kind,
            rate_hz=float(np.clip(17.06 + 5.5 * rate, 5.4, 25.9)),
            cv=float(np.clip(0.95 + 0.25 * irregularity, 0.5, 1.5)),
            burst_fraction=float(np.clip(mean + deviation * irregularity, 0.01, 0.5)),
            focal_point_cm=float(max(focus_cm + settings.focal_spread_cm * z, 0.3)),
        )
        for irregularity, rate, z in zip(
            scores, rng.permutation(scores), rng.permutation(scores), strict=True
        )
    ]


@lru_cache(maxsize=65536)
def _rate_offset(
    base_hz: float, peak_hz: float, width_cm: float, scale_cm: float, speed_cm_s: float
) -> float:
    """The sigmoid's argument at the focal point that puts the peak of i_F there.

    The published focal point is the same at every speed as measured, that is, after averaging
    the rate over 250 ms and i_F over 100 ms. So the planted one is defined likewise.
    """
    past_cm = np.arange(-2.5, 2.5, 0.01)
    inside_cm = scale_cm * np.log(scale_cm / np.maximum(scale_cm - past_cm, 1e-3))

    def averaged(values: NDArray[np.float64], span_s: float) -> NDArray[np.float64]:
        half = round(min(speed_cm_s, 6.0) * span_s / 0.02)
        return np.convolve(np.pad(values, half, "edge"), np.ones(2 * half + 1), "valid") / (
            2 * half + 1
        )

    offset = -1.0
    for _ in range(3):
        level = 0.5 + 0.5 * np.tanh((inside_cm / width_cm + offset) / 2)
        rate_hz = averaged(base_hz + (peak_hz - base_hz) * level, 0.25)
        fisher = np.gradient(rate_hz) ** 2 / rate_hz * (1 - min(0.01, 1 / peak_hz) * rate_hz)
        offset += float(past_cm[averaged(fisher, 0.1).argmax()]) / width_cm
    return offset


def _sigmoid(value: float) -> float:
    return 0.5 + 0.5 * math.tanh(value / 2)
