"""A trial is one bout. Its level, settled by the shuffle, says whether light is fired on it."""

from collections.abc import Sequence

from pydantic import Field

from hardware._outputs import pulses
from rig._config import RigConfig
from rig._contracts import Experiment, ProtocolSettings, Rig, Steps, TrialSettings
from rig._stations import fit_output
from rig._trackers.tail import LONGEST_BOUT_S
from stimuli import Grating


class BoutLightSettings(ProtocolSettings):
    rest_s: float = Field(default=0.0, ge=0, le=86_400)
    """The wait between trials. A bout that starts in it is no trial, and gets no light."""
    output: str = "light"
    """The rig's output that drives the light."""
    width_s: float = Field(default=0.01, gt=0, le=60)
    """The length of each pulse."""
    pulses: int = Field(default=5, ge=1, le=10_000)
    """How many are in a train."""
    rate_hz: float = Field(default=50.0, gt=0, le=100_000)
    """How fast they follow each other."""
    speed_mm_s: float = Field(default=10.0, ge=-500, le=500)
    """The speed of the grating that draws bouts out. At 0 they are spontaneous."""
    period_mm: float = Field(default=10.0, ge=0.1, le=1000)
    """The grating's spatial period."""
    timeout_s: float = Field(default=60.0, gt=0, le=3600)
    """A trial is given up if no bout comes in this time."""


class BoutLightTrial(TrialSettings):
    level: float = Field(default=1.0, ge=0, le=1)
    """The light's level, as a share of full scale. 0 is a control, with no light."""


class BoutLight(Experiment):
    Settings = BoutLightSettings
    Trial = BoutLightTrial
    needs = ("camera", "projector", "outputs")
    stimuli = (Grating,)
    results = (
        "outcome",
        "bout_start_s",
        "light_start_s",
        "light_delay_s",
        "bout_duration_s",
        "peak_vigour_rad",
    )
    settings: BoutLightSettings

    def check(self, rig: RigConfig, trials: Sequence[BoutLightTrial]) -> None:
        s = self.settings
        for level in {trial.level for trial in trials} - {0}:
            fit_output(rig, s.output, pulses(s.width_s, s.pulses, s.rate_hz, level))

    def background(self) -> Grating:
        return Grating(self.settings.period_mm, 0.0)

    def trial(self, rig: Rig, trial: BoutLightTrial) -> Steps:
        s, tail = self.settings, rig.tail
        rig.screen.show(Grating(s.period_mm, s.speed_mm_s))
        under_way = tail.onset
        came = yield from rig.until(lambda: tail.onset not in (None, under_way), s.timeout_s)
        if not came:
            return {"outcome": "no_bout"}
        onset, fired_s = tail.onset, rig.time_s
        rig.result |= {"outcome": "control", "bout_start_s": onset.start_s}
        if trial.level:
            start_s = rig.outputs.pulse(s.output, s.width_s, s.pulses, s.rate_hz, trial.level)
            if start_s is None:
                return {"outcome": "refused"}
            delay_s = start_s - onset.start_s
            rig.result |= {"outcome": "light", "light_start_s": start_s, "light_delay_s": delay_s}
        yield from rig.until(lambda: tail.onset != onset, LONGEST_BOUT_S)
        if (bout := tail.last_bout) and bout.crossing_s == onset.crossing_s:
            rig.result["bout_duration_s"] = bout.duration_s
            rig.result["peak_vigour_rad"] = bout.peak_vigour_rad
        # A control waits as long, so that which bout comes next does not depend on the light.
        yield from rig.wait(fired_s + (s.pulses - 1) / s.rate_hz + s.width_s - rig.time_s)
        yield from rig.until(lambda: not (trial.level and rig.outputs.is_playing(s.output)))
        return None

    def duration_s(self, trial: BoutLightTrial) -> float:
        """A usual time between bouts."""
        return 2.0

    def between_trials(self, rig: Rig) -> Steps:
        if self.settings.rest_s:
            rig.screen.show(self.background())
        yield from ()
