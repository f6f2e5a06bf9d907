"""Looming in closed loop: a cell's own bursts turn the sphere back."""

from collections import defaultdict, deque
from typing import Literal, Self

from pydantic import Field, model_validator

from rig._contracts import Rig, Steps
from rig._studies.focus._electrode_checks import refuse_unknown_cells
from rig._studies.focus._looming_settings import LoomingSettings
from rig._studies.focus.experiments.looming import Looming, LoomingTrial


class AdaptiveSettings(LoomingSettings):
    action: Literal["reverse", "stop"] = "reverse"
    """What the sphere does when a cell's burst fraction passes `focus.burst_threshold`. After a
    stop it waits `pause_s`, then recedes."""
    window_s: float = Field(0.15, ge=0.01, le=10)
    """The online burst fraction counts each cell's spikes over this trailing time."""
    min_spikes: int = Field(9, ge=1, le=1000)
    """With fewer spikes in the window there is no burst fraction, so a lone burst is ignored."""
    armed_cm: float = Field(4.25, gt=0)
    """Bursts are ignored while the sphere is farther away than this."""
    watch: tuple[str, ...] = ()
    """The cells that can turn the sphere back. Empty for all."""

    @model_validator(mode="after")
    def _reverses_at_once(self) -> Self:
        if self.action == "reverse" and self.pause_s:
            raise ValueError('pause_s needs action = "stop"; "reverse" turns back at once')
        if self.armed_cm <= self.near_cm:
            raise ValueError("armed_cm must be more than near_cm, or no burst could ever count")
        return self


class LoomingAdaptive(Looming):
    Settings = AdaptiveSettings
    results = (
        *Looming.results,
        "trigger_cell",
        "trigger_s",
        "trigger_cm",
        "trigger_burst_fraction",
        "command_delay_ms",
    )
    settings: AdaptiveSettings

    def check_devices(self, rig: Rig) -> None:
        super().check_devices(rig)
        refuse_unknown_cells("watch", self.settings.watch, rig)

    def approach(self, rig: Rig, trial: LoomingTrial) -> Steps:
        settings, stage, daq = self.settings, rig.stage, rig.daq
        watched = {daq.cells.index(name) for name in settings.watch or daq.cells}
        recent: dict[int, deque[tuple[float, bool]]] = defaultdict(deque)
        seen = len(daq.spikes)
        while stage.moving:
            yield
            new, seen = daq.spikes[seen:], len(daq.spikes)
            for spike in new:
                window = recent[spike.cell]
                window.append((spike.time_s, spike.burst))
                while window[0][0] <= spike.time_s - settings.window_s:
                    window.popleft()
                armed = spike.cell in watched and stage.distance_cm <= settings.armed_cm
                if not armed or len(window) < settings.min_spikes:
                    continue
                fraction = sum(burst for _, burst in window) / len(window)
                if fraction > settings.focus.burst_threshold:
                    if settings.action == "reverse":
                        self.recede(rig, trial)
                    else:
                        stage.stop()
                    rig.result |= {
                        "command_delay_ms": 1e3 * (rig.time_s - spike.time_s),
                        "trigger_cell": daq.cells[spike.cell],
                        "trigger_s": spike.time_s,
                        "trigger_cm": stage.distance_cm,
                        "trigger_burst_fraction": fraction,
                    }
                    if settings.action == "stop":
                        yield from super().approach(rig, trial)
                    return
        yield from super().approach(rig, trial)
