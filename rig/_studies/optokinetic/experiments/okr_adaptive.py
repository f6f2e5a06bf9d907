"""Acuity or the threshold of contrast, with each trial chosen to tell the most."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from analysis._okr import Threshold, ThresholdFit, fit_threshold
from rig._config import RigConfig, validate
from rig._contracts import Rig, Steps, TrialSettings
from rig._studies.optokinetic.experiments.okr import Okr, OkrSettings, OkrTrial

_SPANS = {"cycles_deg": (0.04, 0.4), "contrast": (0.01, 1.0)}


class AdaptiveSettings(OkrSettings):
    vary: Literal["cycles_deg", "contrast"] = "cycles_deg"
    """The factor whose threshold is sought."""
    span: tuple[float, float] | None = None
    """Its lowest and highest level. Default: 0.04 to 0.4 cycles/°, or a contrast of 0.01 to 1."""
    speed_deg_s: float = Field(default=15.0, gt=0, le=1000)
    """The stripes' speed. Their direction alternates."""
    cycles_deg: float = Field(default=0.05, ge=0.001, le=5)
    """The spatial frequency, while the contrast is varied."""
    contrast: float = Field(default=1.0, gt=0, le=1)
    """The contrast, while the spatial frequency is varied."""
    precision: float = Field(default=0.1, gt=0, le=10)
    """The run ends once the threshold's 95% interval is within about this share of it each way."""
    min_trials: int = Field(default=6, ge=3, le=1000)
    """But not before this many trials."""

    @model_validator(mode="after")
    def _span_rises(self) -> Self:
        if self.span and not 0 < self.span[0] < self.span[1]:
            raise ValueError("span must be two levels above 0, the lower first")
        return self


class AdaptiveTrial(TrialSettings):
    motion_s: float = Field(default=8.0, ge=1, le=600)
    """How long the stripes turn."""


class OkrAdaptive(Okr):
    Settings = AdaptiveSettings
    Trial = AdaptiveTrial
    results = (
        *Okr.results,
        *("speed_deg_s", "cycles_deg", "contrast", "threshold", "threshold_low", "threshold_high"),
    )
    settings: AdaptiveSettings

    def __init__(self, settings: AdaptiveSettings) -> None:
        super().__init__(settings)
        self._span = settings.span or _SPANS[settings.vary]
        self._levels: list[float] = []
        self._gains: list[float] = []
        self._found = Threshold(math.nan, math.nan, math.nan)

    def check(self, rig: RigConfig, trials: Sequence[Any]) -> None:
        super().check(rig, trials)
        for level in self._span:
            self._trial_at(level, trials[0])

    def check_devices(self, rig: Rig) -> None:
        fit_threshold("contrast", [0.1, 0.3, 1], [0, 0.2, 0.4])  # Its imports would stall the loop.

    def trial(self, rig: Rig, trial: AdaptiveTrial) -> Steps:
        vary = self.settings.vary
        level = ThresholdFit(vary, self._levels, self._gains, self._span).next_level()
        chosen = self._trial_at(float(f"{level:.3g}"), trial)
        rig.result |= chosen.model_dump(include={"speed_deg_s", "cycles_deg", "contrast"})
        scores = yield from super().trial(rig, chosen)
        self._levels.append(getattr(chosen, vary))
        self._gains.append(scores["gain"])
        yield
        self._found = fit_threshold(vary, self._levels, self._gains)
        return scores | dict(zip(self.results[-3:], self._found, strict=False))

    def enough(self, rig: Rig) -> str | None:
        value, low, high, _ = self._found
        narrow = high / low <= (1 + self.settings.precision) ** 2
        if narrow and len(self._levels) >= self.settings.min_trials:
            return (
                f"The threshold of {self.settings.vary} is {value:.3g} ({low:.3g} to {high:.3g})."
            )
        return None

    def _trial_at(self, level: float, trial: AdaptiveTrial) -> OkrTrial:
        s = self.settings
        factors = {"cycles_deg": s.cycles_deg, "contrast": s.contrast, s.vary: level}
        factors |= {"speed_deg_s": s.speed_deg_s * (-1) ** len(self._levels), **vars(trial)}
        return validate(OkrTrial, factors, "The span of okr-adaptive")
