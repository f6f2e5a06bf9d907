"""A small dot sweeps beside the larva, and a hunt is scored from its eyes and its tail."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from rig._config import RigConfig
from rig._contracts import Experiment, Gap, Rig, Steps, TrialSettings
from rig._stations import ScreenPlace, check_place
from rig._trackers.tail import StillnessSettings
from stimuli import Blank, Prey

_BOUT_WINDOW_S = (-0.15, 0.5)  # A hunt's first bout starts this near to the convergence.
_AFTER_S = 1.0  # For that bout to end.


class PreySettings(StillnessSettings):
    rest_s: float = Field(default=20.0, ge=0, le=86_400)
    """The wait between trials."""
    screen: ScreenPlace = "below"
    """Where the screen is."""
    near_deg: float = Field(default=20.0, ge=0, le=180)
    """The dot sweeps between this bearing from straight ahead, where it starts,"""
    far_deg: float = Field(default=60.0, ge=0, le=180)
    """and this one."""
    elevation_deg: float | None = Field(default=None, ge=-89, le=89)
    """Above the horizon. Default: −30 on a screen below the larva, and else 0."""
    level: float = Field(default=0.0, ge=0, le=1)
    """The dot's light."""
    background: float = Field(default=0.5, ge=0, le=1)
    """The light round it."""


class PreyTrial(TrialSettings):
    size_deg: float = Field(default=4.0, ge=0.1, le=90)
    """The dot's width."""
    speed_deg_s: float = Field(default=60.0, ge=0, le=2000)
    """Its speed."""
    side: Literal["left", "right"] = "left"
    """Where it moves."""
    shown_s: float = Field(default=4.0, gt=0, le=120)
    """For how long."""


class PreyCapture(Experiment):
    Settings = PreySettings
    Trial = PreyTrial
    needs = ("eyes", "tail", "projector")
    stimuli = (Prey,)
    results = (
        *("outcome", "latency_s", "peak_vergence_deg", "turn_towards_rad", "observed_s"),
        *("motion_start_s", "towards"),
    )
    settings: PreySettings

    def check(self, rig: RigConfig, trials: Sequence[Any]) -> None:
        check_place(self.settings.screen, rig)

    def background(self) -> Blank:
        return Blank(self.settings.background)

    def trial(self, rig: Rig, trial: PreyTrial) -> Steps:
        s, sign = self.settings, 1 if trial.side == "right" else -1

        def calm() -> bool:
            parted = rig.eyes.converged_since_s is None and not math.isnan(rig.eyes.vergence_deg)
            return parted and rig.tail.still_s > s.still_s

        if not (yield from rig.until(calm, s.still_timeout_s)):
            return {"outcome": "not_still"}
        prey = Prey(trial.size_deg, trial.speed_deg_s, sign * s.near_deg, sign * s.far_deg)
        look = s.model_dump(include={"elevation_deg", "level", "background", "screen"})
        showing = rig.screen.show(replace(prey, **look))
        yield from rig.until(lambda: showing.start_s is not None)
        # A tail bent clockwise, seen from above, is on the larva's left.
        towards = sign if rig.eyes.mirrored else -sign
        rig.result |= {"motion_start_s": showing.start_s, "towards": towards}
        yield from rig.wait(showing.start_s + trial.shown_s - rig.time_s)
        rig.screen.show(self.background())
        yield from rig.wait(_AFTER_S)
        return _score(vars(trial) | rig.result, rig.eyes, rig.tail.recent_bouts)

    def duration_s(self, trial: PreyTrial) -> float:
        return trial.shown_s + _AFTER_S

    @staticmethod
    def rescore_eyes(
        settings: Mapping[str, Any], trial: Mapping[str, Any], eyes: Any
    ) -> dict[str, Any]:
        if trial.get("outcome") in (None, "not_still"):
            return {}
        tail = eyes.context.trackers.get("tail")
        return _score(trial, eyes, tail.recent_bouts if tail else ())

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """A fast tail is lost most in a hunt, so that costs a trial no more than its turn."""
        return {} if all(gap.source == "tail" for gap in gaps) else None


def _score(trial: Mapping[str, Any], eyes: Any, bouts: Sequence[Any]) -> dict[str, Any]:
    start_s, shown_s = trial["motion_start_s"], trial["shown_s"]
    onsets_s = [*(c.start_s for c in eyes.recent_convergences), eyes.converged_since_s or math.inf]
    onset_s = min((s for s in onsets_s if s >= start_s - 0.1), default=math.inf)
    times_s, left_deg, right_deg = eyes.trace(start_s)
    vergence_deg = (left_deg - right_deg)[times_s <= start_s + shown_s + 0.2]
    hunted = start_s < onset_s <= start_s + shown_s
    first = [b for b in bouts if _BOUT_WINDOW_S[0] <= b.start_s - onset_s <= _BOUT_WINDOW_S[1]]
    return {
        "outcome": "hunt" if hunted else "too_early" if onset_s <= start_s else "no_response",
        "latency_s": onset_s - start_s if hunted else None,
        "observed_s": min(max(onset_s - start_s, 0.0), shown_s),
        "peak_vergence_deg": float(np.fmax.reduce(vergence_deg, initial=math.nan)),
        "turn_towards_rad": trial["towards"] * first[0].bias_rad if hunted and first else None,
    }
