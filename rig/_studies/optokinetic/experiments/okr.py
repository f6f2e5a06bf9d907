"""The optokinetic response: stripes turn round the larva, and its eyes follow and reset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from analysis._okr import GainSettings, measure_epoch
from rig._config import RigConfig
from rig._contracts import Experiment, Gap, ProtocolSettings, Rig, Steps, TrialSettings
from rig._stations import ScreenPlace, check_place
from rig._studies.optokinetic._trials import epoch_of
from stimuli import Windmill

_MOST_STRIPES_HZ = 25.0  # Near half a projector's rate, where motion seems to reverse.
_SETTLE_S = 0.3  # For a saccade at the very end to be confirmed.


class OkrSettings(ProtocolSettings):
    screen: ScreenPlace = "below"
    """Where the screen is. Below the larva the stripes are a windmill, and elsewhere a drum."""
    profile: Literal["square", "sine"] = "sine"
    """The stripes' waveform."""
    gap_deg: float = Field(default=40.0, ge=0, le=170)
    """For one eye, this much is left grey ahead of the larva, where both eyes see."""
    still_s: float = Field(default=2.0, ge=0, le=600)
    """How long each trial's stripes stand before they turn."""
    slow_phase: GainSettings = Field(default_factory=GainSettings)
    """Which samples count towards the gain."""


class OkrTrial(TrialSettings):
    speed_deg_s: float = Field(default=15.0, ge=-1000, le=1000)
    """Clockwise, seen from above. For a sinusoid, its peak."""
    cycles_deg: float = Field(default=0.05, ge=0.001, le=5)
    """The spatial frequency."""
    contrast: float = Field(default=1.0, ge=0, le=1)
    """Michelson contrast."""
    frequency_hz: float = Field(default=0.0, ge=0, le=10)
    """How often the stripes swing to and fro. At 0 they turn steadily."""
    eye: Literal["both", "left", "right"] = "both"
    """Which eye is shown them."""
    motion_s: float = Field(default=10.0, ge=1, le=600)
    """How long they turn."""

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if abs(self.speed_deg_s) * self.cycles_deg > _MOST_STRIPES_HZ:
            raise ValueError(
                f"over {_MOST_STRIPES_HZ:g} stripes a second would flicker rather than move; "
                "lower speed_deg_s or cycles_deg"
            )
        return self


class Okr(Experiment):
    Settings = OkrSettings
    Trial: ClassVar[type[TrialSettings]] = OkrTrial
    needs = ("eyes", "projector")
    stimuli = (Windmill,)
    results: ClassVar[tuple[str, ...]] = (
        *("gain", "left_gain", "right_gain", "lag_deg", "saccades", "saccades_hz", "slow_s"),
        *("scatter_deg", "motion_start_s", "motion_end_s"),
    )
    settings: OkrSettings
    _turned_deg = 0.0

    def check(self, rig: RigConfig, trials: Sequence[Any]) -> None:
        check_place(self.settings.screen, rig)

    def background(self) -> Windmill:
        return Windmill(profile=self.settings.profile, screen=self.settings.screen)

    def trial(self, rig: Rig, trial: Any) -> Steps:
        look = {key: getattr(trial, key) for key in ("cycles_deg", "contrast", "eye")}
        still = replace(self.background(), start_deg=self._turned_deg, **look)
        still = replace(still, gap_deg=self.settings.gap_deg)
        rig.screen.show(still)
        yield from rig.wait(self.settings.still_s)
        turning = replace(still, speed_deg_s=trial.speed_deg_s, frequency_hz=trial.frequency_hz)
        showing = rig.screen.show(turning)
        yield from rig.until(lambda: showing.start_s is not None)
        start_s = rig.screen.displayed.time_s - rig.screen.displayed.elapsed_s
        rig.result["motion_start_s"] = start_s
        yield from rig.wait(start_s + trial.motion_s - rig.time_s)
        self._turned_deg = turning.turned_deg(rig.screen.displayed.elapsed_s)
        rig.screen.show(replace(still, start_deg=self._turned_deg))
        rig.result["motion_end_s"] = rig.time_s
        yield from rig.wait(_SETTLE_S)
        return self.rescore_eyes(vars(self.settings), vars(trial) | rig.result, rig.eyes)

    def duration_s(self, trial: Any) -> float:
        return float(self.settings.still_s + trial.motion_s + _SETTLE_S)

    @staticmethod
    def rescore_eyes(
        settings: Mapping[str, Any], trial: Mapping[str, Any], eyes: Any
    ) -> dict[str, float]:
        if (epoch := epoch_of(trial)) is None:
            return {}
        spans_s = [
            (s.start_s, s.end_s) for s in eyes.recent_saccades if s.end_s > epoch.start_s - 5
        ]
        slow_phase = GainSettings.model_validate(settings["slow_phase"])
        return measure_epoch(eyes.trace(epoch.start_s), spans_s, epoch, slow_phase)

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """The gain rests on whatever was tracked. Stripes that froze spoil the whole trial."""
        return None if any(gap.source == "projector" for gap in gaps) else {}
