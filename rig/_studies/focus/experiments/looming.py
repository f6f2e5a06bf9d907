"""A sphere approaches an electric fish and withdraws (Clarke, Longtin and Maler 2015)."""

from collections.abc import Generator, Mapping, Sequence
from typing import Any, ClassVar

from pydantic import Field

from rig._contracts import Gap, ProtocolSettings, Rig, Steps, TrialSettings
from rig._stations import SphereExperiment
from rig._studies.focus._electrode_checks import refuse_unknown_cells
from rig._studies.focus._interval_rule import IntervalRule
from rig._studies.focus._looming_settings import LoomingSettings
from stimuli._motion import Move, trapezoid

_SPIKES_LATE_S = 2.0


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

    def between_trials(self, rig: Rig) -> Steps:
        if rig.stage.rests_at(self.settings.far_cm):
            yield from rig.stage.prepare_approach()

    def trial(self, rig: Rig, trial: LoomingTrial) -> Steps:
        settings, stage = self.settings, rig.stage
        if not stage.rests_at(settings.far_cm):  # The trial before was cut short.
            yield from stage.travel(settings.far_cm)
            yield from stage.prepare_approach()
            yield from rig.wait(max(settings.rest_s, settings.settle_s))
        yield from stage.prepare_approach()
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

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any]:
        """The readouts pass over lost voltage. Once the sphere's place is in doubt, they stop."""
        doubts_s = [gap.from_s for gap in gaps if gap.source == "positioner"]
        return {"censored_s": min(doubts_s, default=None)}

    def enough(self, rig: Rig) -> Generator[None, None, str | None] | None:
        return self._ending.decide() if self._ending else None

    def duration_s(self, trial: LoomingTrial) -> float:
        settings = self.settings
        sweep = trapezoid(settings.far_cm, settings.near_cm, trial.speed_cm_s, settings.accel_cm_s2)
        return 2 * sweep.end_s + settings.pause_s
