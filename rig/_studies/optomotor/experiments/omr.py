"""The optomotor response: a grating moves until the larva swims (Portugues et al. 2015)."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import Field

from analysis.omr import mean_latency_s
from rig._contracts import Experiment, Gap, Rig, Steps, TrialSettings
from rig._trackers.tail import LONGEST_BOUT_S, StillnessSettings, blind_from_s, until_still
from stimuli import Grating

_OF_A_RESPONSE = ("latency_s", "crossing_latency_s", "bout_duration_s", "bout_type")


class OmrSettings(StillnessSettings):
    rest_s: float = Field(30.0, ge=0, le=86_400)
    """The wait between trials."""
    timeout_s: float = Field(30.0, gt=0, le=3600)
    """A trial with no bout ends, censored, after this much motion."""
    after_s: float = Field(1.0, ge=0, le=600)
    """How long a trial goes on after the bout starts."""
    profile: Literal["square", "sine"] = "square"
    """The grating's waveform."""
    contrast: float = Field(1.0, ge=0, le=1)
    """The grating's Michelson contrast, in trials that do not set their own."""


class OmrTrial(TrialSettings):
    v0_mm_s: float = Field(10.0, ge=0, le=500)
    """The grating's first speed, from tail to head."""
    accel_mm_s2: float = Field(0.0, ge=-500, le=500)
    """Its acceleration. A trial that slows to rest ends there."""
    period_mm: float = Field(10.0, ge=0.1, le=1000)
    """Its spatial period."""
    contrast: float | None = Field(None, ge=0, le=1)
    """Its Michelson contrast. Unset: the protocol's."""


class Omr(Experiment):
    Settings = OmrSettings
    Trial = OmrTrial
    stimuli = (Grating,)
    results = (
        "outcome",
        "latency_s",
        "crossing_latency_s",
        "observed_s",
        "bout_duration_s",
        "bout_type",
        "motion_start_s",
    )
    settings: OmrSettings

    def background(self) -> Grating:
        period_mm = self.settings.blocks[0].get("period_mm")
        one = OmrTrial(period_mm=period_mm) if isinstance(period_mm, int | float) else OmrTrial()
        return self._grating(one).halted()

    def trial(self, rig: Rig, trial: OmrTrial) -> Steps:
        settings, tail = self.settings, rig.tail
        grating = self._grating(trial)
        rig.result["contrast"] = grating.contrast
        rig.screen.show(grating.halted())
        if not (yield from until_still(rig, settings)):
            return {"outcome": "not_still"}

        moving = rig.screen.show(grating)
        yield from rig.until(lambda: tail.onset or moving.start_s is not None)
        limit_s = min(settings.timeout_s, grating.rest_after_s)
        if moving.start_s is not None:
            rig.result["motion_start_s"] = moving.start_s
            yield from rig.until(lambda: tail.onset, moving.start_s + limit_s - rig.time_s)
        rig.screen.show(grating.halted())

        if (onset := tail.onset) is None:
            outcome = "timeout" if limit_s == settings.timeout_s else "grating_at_rest"
            return {"outcome": outcome, "observed_s": limit_s}
        rig.result |= _score(moving.start_s, onset.start_s, onset.crossing_s)
        after_s = rig.time_s + settings.after_s
        ended = yield from rig.until(lambda: tail.onset != onset, LONGEST_BOUT_S)
        if ended and tail.last_bout:
            rig.result["bout_duration_s"] = tail.last_bout.duration_s
            rig.result["bout_type"] = tail.last_type
        yield from rig.wait(after_s - rig.time_s)
        return None

    def duration_s(self, trial: OmrTrial) -> float:
        return float(mean_latency_s(trial.v0_mm_s)) + self.settings.after_s

    @staticmethod
    def rescore(result: Mapping[str, Any], bouts: Any) -> dict[str, Any]:
        began_s, observed_s = result.get("motion_start_s"), result.get("observed_s")
        if began_s is None or observed_s is None:
            return {}
        # The grating's history is fixed: only a bout begun while it still moved can answer it.
        moved_s = result.get("crossing_latency_s") or observed_s
        within = (bouts["crossing_s"] > began_s) & (bouts["start_s"] - began_s <= moved_s)
        if within.any():
            bout = bouts[within][0]
            scored = _score(began_s, float(bout["start_s"]), float(bout["crossing_s"]))
            kind = str(bout["type"]) or None
            return {**scored, "bout_duration_s": float(bout["duration_s"]), "bout_type": kind}
        if result.get("latency_s") is None:
            return {}
        lost = dict.fromkeys(_OF_A_RESPONSE)
        return {**lost, "outcome": "timeout", "observed_s": moved_s}

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any]:
        began_s, observed_s = result.get("motion_start_s"), result.get("observed_s")
        if began_s is None or observed_s is None:
            return {}
        blind_s = blind_from_s(gaps, began_s, result.get("latency_s"))
        if blind_s > began_s + observed_s + 1e-9:
            return {}
        unknown = dict.fromkeys(_OF_A_RESPONSE)
        censoring = {"outcome": "censored", "observed_s": blind_s - began_s, "censored_s": blind_s}
        return unknown | censoring

    def _grating(self, trial: OmrTrial) -> Grating:
        # A grating that starts at rest cannot slow, and must not run backwards instead.
        accel_mm_s2 = trial.accel_mm_s2 if trial.v0_mm_s else max(trial.accel_mm_s2, 0.0)
        return Grating(
            trial.period_mm,
            trial.v0_mm_s,
            accel_mm_s2,
            contrast=self.settings.contrast if trial.contrast is None else trial.contrast,
            profile=self.settings.profile,
        )


def _score(began_s: float | None, start_s: float, crossing_s: float) -> dict[str, Any]:
    """Latencies count from the first displayed moving frame. A bout before it is no response."""
    if began_s is None or start_s <= began_s:
        return {"outcome": "too_early", "latency_s": None, "observed_s": None}
    return {
        "outcome": "response",
        "latency_s": start_s - began_s,
        "crossing_latency_s": crossing_s - began_s,
        "observed_s": start_s - began_s,
    }
