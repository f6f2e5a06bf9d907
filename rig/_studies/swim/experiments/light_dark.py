"""Steps of light and darkness over a whole plate, for minutes or for days."""

from pydantic import Field

from rig._contracts import Rig, Steps, TrialSettings
from rig._studies.swim._locked import FreeFish
from stimuli import Blank


class LightTrial(TrialSettings):
    level: float = Field(default=1.0, ge=0, le=1)
    """The light."""
    duration_s: float = Field(default=600.0, gt=0, le=604_800)
    """How long it lasts."""


class LightDark(FreeFish):
    Trial = LightTrial
    results = ("bout_rate_hz",)
    keeps_time = True  # Darkness may blind the camera, and the light must still come back.

    def duration_s(self, trial: LightTrial) -> float:
        return trial.duration_s

    def trial(self, rig: Rig, trial: LightTrial) -> Steps:
        fish, start_s = rig.fish, rig.time_s
        bouts, tracked_s = fish.bout_count, fish.tracked_s
        rig.screen.show(Blank(trial.level))
        facts, complete = (0, trial.level, fish.context.trial, 0.0, False), False
        everyone = [fish.trials.begin(n, *facts) for n in range(fish.layout.total)]
        try:
            yield from rig.wait(trial.duration_s)
            complete = True
        finally:
            for own, seen_s in zip(everyone, fish.seen_s.tolist(), strict=True):
                if seen_s >= start_s:
                    fish.trials.end(own, complete)
                else:
                    fish.trials.withdraw(own, seen_s >= 0)
        watched_s = fish.tracked_s - tracked_s
        return {"bout_rate_hz": (fish.bout_count - bouts) / watched_s if watched_s else None}
