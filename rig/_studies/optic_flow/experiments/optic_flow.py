"""A rotating texture with blank patches, while the DAQ records the fly's VS cells."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from rig._contracts import Experiment, Gap, Rig, Steps, TrialSettings
from rig._studies.optic_flow._potentials import RecordingSettings, potentials_mv
from stimuli import Blank
from stimuli._rotation import MAX_PATCHES, RotatingTexture

Azimuth = Annotated[float, Field(ge=-180, le=180)]


class OpticFlowSettings(RecordingSettings):
    still_s: float = Field(1.0, ge=0.05, le=20)
    """How long the texture is still before it turns. The second half gives the baseline."""
    rotation_s: float = Field(2.0, ge=0.05, le=20)
    """How long it turns. The second half gives the steady response."""
    wavelength_deg: float = Field(20.0, ge=1, le=180)
    """The grain of the texture."""
    contrast: float = Field(1.0, ge=0, le=1)
    """Its greatest contrast."""
    patch_width_deg: float = Field(15.0, gt=0, le=360)
    """Of each blank patch, in azimuth."""
    patch_height_deg: float = Field(60.0, gt=0, le=180)
    """And in elevation."""


class OpticFlowTrial(TrialSettings):
    speed_deg_s: float = Field(30.0, ge=-3600, le=3600)
    """The speed of rotation. Positive moves the texture up on the head's side of the axis."""
    axis_deg: Azimuth = 0.0
    """The azimuth of the level axis that it turns about."""
    blank_deg: Annotated[
        tuple[Azimuth, ...],
        BeforeValidator(lambda value: (value,) if isinstance(value, int | float) else value),
    ] = Field((), max_length=MAX_PATCHES)
    """The azimuths of the blank patches. In a block, give a list of such lists."""


class OpticFlow(Experiment):
    Settings = OpticFlowSettings
    Trial = OpticFlowTrial
    needs = ("projector", "daq")
    species = "fly"
    stimuli = (RotatingTexture,)
    results = ("onset_s", "offset_s", "potentials_mv")
    settings: OpticFlowSettings

    def background(self) -> Blank:
        return Blank()

    def trial(self, rig: Rig, trial: OpticFlowTrial) -> Steps:
        settings, daq = self.settings, rig.daq
        rig.screen.show(self._texture(trial, 0.0))
        yield from rig.wait(settings.still_s)
        turning = rig.screen.show(self._texture(trial, trial.speed_deg_s))
        yield from rig.until(lambda: turning.start_s is not None)
        onset_s = rig.result["onset_s"] = turning.start_s
        assert onset_s is not None
        end_s = onset_s + settings.rotation_s
        yield from rig.wait(end_s - rig.time_s)
        blank = rig.screen.show(self.background())
        yield from rig.until(lambda: blank.start_s is not None and daq.time_s >= end_s)
        windows_s = (
            (onset_s - settings.still_s / 2, onset_s),
            (end_s - settings.rotation_s / 2, end_s),
        )
        found = potentials_mv(rig, *windows_s, settings.amplifier_gain)
        return {"offset_s": blank.start_s, "potentials_mv": found}

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """The means pass over lost samples. A frozen display stops the rotation itself."""
        onset_s = result.get("onset_s") or 0.0
        return None if any(g.source == "projector" and g.to_s > onset_s for g in gaps) else {}

    def duration_s(self, trial: OpticFlowTrial) -> float:
        return self.settings.still_s + self.settings.rotation_s

    def _texture(self, trial: OpticFlowTrial, speed_deg_s: float) -> RotatingTexture:
        settings = self.settings
        return RotatingTexture(
            speed_deg_s,
            trial.axis_deg,
            trial.blank_deg,
            settings.patch_width_deg,
            settings.patch_height_deg,
            settings.wavelength_deg,
            settings.contrast,
        )
