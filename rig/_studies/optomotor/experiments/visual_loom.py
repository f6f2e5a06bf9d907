"""Escapes from an expanding disc."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, model_validator

from analysis import InputError
from analysis.tail import Bout
from rig._contracts import Experiment, Gap, Rig, Steps, TrialSettings
from rig._trackers.tail import LONGEST_BOUT_S, StillnessSettings, blind_from_s, until_still
from stimuli import Blank, LoomingDisc

if TYPE_CHECKING:
    from rig._config import RigConfig

_ESCAPE = ("latency_s", "size_deg", "to_collision_s", "peak_vigour_rad", "bias_rad", "bout_type")


class VisualLoomSettings(StillnessSettings):
    rest_s: float = Field(default=60.0, ge=0, le=86_400)
    """The wait between trials."""
    hold_s: float = Field(default=1.0, ge=0, le=600)
    """How long the disc stays at its full size. A bout then still counts."""
    disc_level: float = Field(default=0.0, ge=0, le=1)
    """The disc's luminance."""
    background_level: float = Field(default=0.5, ge=0, le=1)
    """The luminance round it, and between trials."""
    escape_vigour_rad: float = Field(default=0.0, ge=0, le=10)
    """The escape is the first bout whose vigour peaks at this or more. 0 takes any bout."""


class VisualLoomTrial(TrialSettings):
    l_over_v_s: float = Field(default=0.12, ge=0.001, le=10)
    """The object's half-size over its speed of approach."""
    start_deg: float = Field(default=4.0, ge=0.1, lt=180)
    """The disc's first width."""
    end_deg: float = Field(default=140.0, gt=0.1, le=180)
    """Its last width."""
    azimuth_deg: float = Field(default=0.0, ge=-180, le=180)
    """How far its centre is towards the head, from the point that faces the eye."""
    elevation_deg: float = Field(default=0.0, gt=-90, lt=90)
    """How far it is to the left on a screen below the larva, or up on one beside it."""

    @model_validator(mode="after")
    def _grows(self) -> Self:
        if self.end_deg <= self.start_deg:
            raise ValueError("end_deg must be above start_deg, so that the disc grows")
        return self


class VisualLoom(Experiment):
    Settings = VisualLoomSettings
    Trial = VisualLoomTrial
    stimuli = (LoomingDisc,)
    results = ("outcome", *_ESCAPE, "motion_start_s", "motion_end_s", "collision_s")
    settings: VisualLoomSettings

    def check(self, rig: "RigConfig", trials: Sequence[VisualLoomTrial]) -> None:
        flat = rig.projector is not None and rig.projector.surface == "flat"
        if flat and (widest_deg := max(abs(trial.azimuth_deg) for trial in trials)) >= 90:
            raise InputError(
                f"A flat screen has no point at an azimuth of {widest_deg:g}°. Keep azimuth_deg "
                'between -90 and 90, or set projector.surface = "cylinder" if the screen is one.'
            )

    def background(self) -> Blank:
        return Blank(self.settings.background_level)

    def trial(self, rig: Rig, trial: VisualLoomTrial) -> Steps:
        settings, disc = self.settings, self._disc(trial)
        # All that scoring needs is in the result, so that a replay can score it again.
        rig.result |= {**trial.model_dump(), "escape_vigour_rad": settings.escape_vigour_rad}
        if not (yield from until_still(rig, settings)):
            return {"outcome": "not_still"}
        showing = rig.screen.show(disc)
        yield from rig.until(lambda: showing.start_s is not None)
        first = rig.screen.displayed
        assert first is not None
        zero_s = first.time_s - first.elapsed_s
        rig.result |= {"motion_start_s": first.time_s, "collision_s": zero_s + disc.collision_s}
        yield from rig.wait(zero_s + disc.duration_s + settings.hold_s - rig.time_s)
        rig.screen.show(self.background())
        rig.result["motion_end_s"] = rig.time_s
        yield from rig.until(lambda: rig.tail.onset is None, LONGEST_BOUT_S)
        return _score(rig.result, rig.tail.bout_rows)

    def duration_s(self, trial: VisualLoomTrial) -> float:
        return self._disc(trial).duration_s + self.settings.hold_s

    @staticmethod
    def rescore(result: Mapping[str, Any], bouts: Any) -> dict[str, Any]:
        if result.get("motion_end_s") is None:
            return {}
        return _score(result, bouts)

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """A gap while the disc is in view costs the trial, whether or not the larva had escaped by
        then: keeping only the early escapes would favour them."""
        began_s, ended_s = result.get("motion_start_s"), result.get("motion_end_s")
        if not (began_s and ended_s):
            return {}
        return None if blind_from_s(gaps, began_s, result.get("latency_s")) < ended_s else {}

    def _disc(self, trial: VisualLoomTrial) -> LoomingDisc:
        s = self.settings
        return LoomingDisc(**trial.model_dump(), level=s.disc_level, background=s.background_level)


def _score(result: Mapping[str, Any], bouts: Any) -> dict[str, Any]:
    """The first strong enough bout that began while the disc was in view."""
    began_s = result["motion_start_s"]
    for *measures, kind in bouts.tolist():
        bout = Bout(*measures)
        in_view = began_s < bout.start_s <= result["motion_end_s"]
        if in_view and bout.peak_vigour_rad >= result["escape_vigour_rad"]:
            disc = LoomingDisc(result["l_over_v_s"], result["start_deg"], result["end_deg"])
            left_s = result["collision_s"] - bout.start_s
            return {
                "outcome": "escape",
                "latency_s": bout.start_s - began_s,
                "size_deg": disc.size_deg(disc.collision_s - left_s),
                "to_collision_s": left_s,
                "peak_vigour_rad": bout.peak_vigour_rad,
                "bias_rad": bout.bias_rad,
                "bout_type": kind,
            }
    return {"outcome": "no_response", **dict.fromkeys(_ESCAPE)}
