"""A sphere approaches an electric fish and withdraws (Clarke, Longtin and Maler 2015)."""

from collections.abc import Generator, Sequence
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from analysis import InputError
from analysis.focus import FocusSettings
from analysis.focus._image import CellType
from analysis.focus._sweep import MAX_PATH_CM
from rig._experiments._base import ProtocolSettings, Rig, Steps, TrialSettings
from rig._experiments._interval_rule import IntervalRule
from rig._experiments._sphere import SphereExperiment, SphereSettings
from stimuli._motion import Move, trapezoid

_SPIKES_LATE_S = 2.0


class LoomingSettings(SphereSettings):
    far_cm: float = Field(6.25, gt=0, le=MAX_PATH_CM)
    """Distance from the sphere's leading edge to the skin at the start of a trial."""
    near_cm: float = Field(0.25, gt=0, le=MAX_PATH_CM)
    """The same where the sphere turns back."""
    accel_cm_s2: float = Field(150.0, gt=0, le=10_000)
    """Acceleration at both ends of a sweep."""
    pause_s: float = Field(0.0, ge=0, le=3600)
    """Rest at the near end."""
    rest_s: float = Field(0.0, ge=0, le=86_400)
    """Rest at the far end, between trials."""
    cell_types: dict[str, CellType] = Field(default_factory=dict)
    """ON or OFF, by the cell's name. Any other cell's type is inferred from its responses."""
    focus: FocusSettings = Field(default_factory=FocusSettings)
    """How the readouts are computed."""
    end_at_interval_cm: float | None = Field(None, gt=0)
    """The run ends once the focal point's interval is this narrow, at every speed."""
    end_on: Literal["looming", "receding", "both"] = "both"
    """The directions whose intervals must be. `both` passes over one without a response."""

    @model_validator(mode="after")
    def _has_a_path(self) -> Self:
        if self.far_cm - self.near_cm < 0.1:
            raise ValueError("far_cm must be at least 0.1 cm more than near_cm")
        return self


class LoomingTrial(TrialSettings):
    speed_cm_s: float = Field(2.0, ge=0.05, le=100)
    """The sphere's speed, in and out."""


class Looming(SphereExperiment):
    Settings: ClassVar[type[ProtocolSettings]] = LoomingSettings
    Trial = LoomingTrial
    results: ClassVar[tuple[str, ...]] = (
        "looming_start_s",
        "receding_start_s",
        "receding_end_s",
        "nearest_cm",
    )
    settings: LoomingSettings
    _ending: IntervalRule | None = None

    def moves(self, trials: Sequence[LoomingTrial]) -> set[Move]:
        settings = self.settings
        return {
            Move(distance_cm, trial.speed_cm_s, settings.accel_cm_s2)
            for trial in trials
            for distance_cm in (settings.far_cm, settings.near_cm)
        }

    def check_devices(self, rig: Rig) -> None:
        refuse_unknown_cells("cell_types", list(self.settings.cell_types), rig)

    def setup(self, rig: Rig) -> Steps:
        if (width_cm := self.settings.end_at_interval_cm) is not None:
            self._ending = IntervalRule(rig.stage.context, width_cm, self.settings.end_on)
        yield from rig.stage.travel(self.settings.far_cm)

    def trial(self, rig: Rig, trial: LoomingTrial) -> Steps:
        settings, stage = self.settings, rig.stage
        if not stage.rests_at(settings.far_cm):  # The trial before was cut short.
            yield from stage.travel(settings.far_cm)
            yield from rig.wait(max(settings.rest_s, settings.settle_s))
        rig.result["looming_start_s"] = rig.time_s
        stage.move_to(settings.near_cm, trial.speed_cm_s, settings.accel_cm_s2)
        yield from self.approach(rig, trial)
        nearest_cm = stage.distance_cm
        while stage.moving:
            yield
            nearest_cm = min(nearest_cm, stage.distance_cm)
        rig.result |= {"receding_end_s": stage.time_s, "nearest_cm": nearest_cm}
        # So that whoever sees the trial end has all of its spikes.
        end_s = stage.time_s
        yield from rig.until(lambda: rig.daq.time_s >= end_s, _SPIKES_LATE_S)

    def approach(self, rig: Rig, trial: LoomingTrial) -> Steps:
        """Follows the sphere in, and returns once it has been told to recede."""
        while rig.stage.moving:
            yield
        yield from rig.wait(self.settings.pause_s)
        self.recede(rig, trial)

    def recede(self, rig: Rig, trial: LoomingTrial) -> None:
        rig.stage.move_to(self.settings.far_cm, trial.speed_cm_s, self.settings.accel_cm_s2)
        rig.result["receding_start_s"] = rig.time_s

    def enough(self, rig: Rig) -> Generator[None, None, str | None] | None:
        return self._ending.decide() if self._ending else None

    def duration_s(self, trial: LoomingTrial) -> float:
        settings = self.settings
        sweep = trapezoid(settings.far_cm, settings.near_cm, trial.speed_cm_s, settings.accel_cm_s2)
        return 2 * sweep.end_s + settings.pause_s


def refuse_unknown_cells(key: str, names: Sequence[str], rig: Rig) -> None:
    if not rig.daq.cells:
        raise InputError("The DAQ has no electrode channel. Add one to the rig file.")
    if unknown := [name for name in names if name not in rig.daq.cells]:
        cells = ", ".join(rig.daq.cells)
        raise InputError(f"{key} names an unknown cell, {unknown[0]!r}. Choose from: {cells}.")
