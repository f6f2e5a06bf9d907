"""Dots and gratings during two-photon imaging of the tectum (Shallcross et al.)."""

import bisect
import itertools
import statistics
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from analysis import InputError
from hardware._devices import DeviceError
from rig._contracts import Experiment, Gap, ProtocolSettings, Rig, Steps, TrialSettings
from stimuli import Blank, Stimulus
from stimuli._angular import AngularGrating, Dot

if TYPE_CHECKING:
    from rig._config import RigConfig

_LISTEN_S = 3.0  # Longer than any volume, so a microscope that is scanning pulses within it.


class TectumSettings(ProtocolSettings):
    rest_s: float = Field(25.0, ge=0, le=86_400)
    """The blank between epochs."""
    settle_s: float = Field(25.0, ge=0, le=86_400)
    """The blank between the microscope's start and the first epoch."""
    epoch_s: float = Field(6.0, ge=0.1, le=600)
    """How long each stimulus is shown."""
    fade_s: float = Field(0.5, ge=0, le=600)
    """How long its contrast takes to rise."""
    contrast: float = Field(1.0, ge=0, le=1)
    """Weber contrast for dots, and Michelson contrast for gratings."""
    background: float = Field(0.5, gt=0, lt=1)
    """The grey of the screen, from black (0) to white (1)."""
    centre_deg: float = Field(0.0, ge=-180, le=180)
    """The azimuth that a dot passes half way through its epoch."""
    elevation_deg: float = Field(0.0, ge=-89, le=89)
    """The elevation of its path."""
    pulses_per_volume: int = Field(1, ge=1, le=1000)
    """1 if the microscope pulses once a volume, or else its planes, flyback included."""
    pulse_timeout_s: float = Field(600.0, gt=0, le=86_400)
    """How long to wait for the first frame pulse, once the DAQ is sampling."""


class TectumTrial(TrialSettings):
    kind: Literal["dot", "grating"] = "dot"
    """Local or whole-field motion."""
    direction: Literal["CR", "RC"] = "CR"
    """Caudal to rostral, or the reverse."""
    size_deg: float = Field(5.0, ge=0.1, le=180)
    """A dot's diameter, or a grating's wavelength."""
    speed_deg_s: float = Field(25.0, ge=0, le=1000)
    """Its speed in azimuth."""


class Tectum(Experiment):
    Settings = TectumSettings
    Trial = TectumTrial
    needs = ("projector", "daq")
    stimuli = (Dot, AngularGrating)
    results = ("onset_s", "offset_s", "start_frame", "end_frame")
    settings: TectumSettings

    def background(self) -> Blank:
        return Blank(self.settings.background)

    def check(self, rig: "RigConfig", trials: Sequence[TectumTrial]) -> None:
        channels = getattr(rig.daq, "channels", None)
        if channels is not None and [c.role for c in channels].count("microscope") != 1:
            raise InputError(
                'The tectum experiment needs exactly one DAQ channel with role = "microscope", '
                "for the frame pulses. Change [[daq.channels]] in the rig file."
            )

    def setup(self, rig: Rig) -> Steps:
        info = rig.daq.info
        self._line = [channel.role for channel in info.channels].index("microscope")
        self._edges = 0
        self._pulses_s: list[float] = []
        if not (yield from rig.until(lambda: self._pulses(rig), self.settings.pulse_timeout_s)):
            raise DeviceError(
                f"No frame pulse came on {info.channels[self._line].name} in "
                f"{self.settings.pulse_timeout_s:g} s. Start the scan after the run, and check "
                "the trigger and frame cables."
            )
        if not info.triggered and self._pulses_s[0] < _LISTEN_S:
            raise DeviceError(
                "The microscope was already scanning, so its frames cannot be counted from the "
                f"first. Stop it, start the run, wait {_LISTEN_S:g} s, then start the scan."
            )

    def trial(self, rig: Rig, trial: TectumTrial) -> Steps:
        shown = rig.screen.show(self._stimulus(trial))
        yield from rig.until(lambda: shown.start_s is not None)
        onset_s = rig.result["onset_s"] = shown.start_s
        assert onset_s is not None
        yield from rig.wait(onset_s + self.settings.epoch_s - rig.time_s)
        blank = rig.screen.show(self.background())
        yield from rig.until(lambda: blank.start_s is not None)
        offset_s = rig.result["offset_s"] = blank.start_s
        assert offset_s is not None
        if not (yield from rig.until(lambda: self._pulses(rig)[-1] >= offset_s, _LISTEN_S)):
            raise DeviceError(
                f"The microscope's frame pulses stopped at {self._pulses_s[-1]:.1f} s. Check the "
                "cable, and set the scan to last longer than the protocol."
            )
        volumes_s = self._pulses_s[:: self.settings.pulses_per_volume]
        return {
            "start_frame": bisect.bisect_left(volumes_s, onset_s),
            "end_frame": bisect.bisect_left(volumes_s, offset_s),
        }

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """Lost pulses are put back. An epoch that the display froze in was another stimulus."""
        onset_s, offset_s = result.get("onset_s"), result.get("offset_s")
        frozen = [gap for gap in gaps if gap.source == "projector"]
        if onset_s is None or offset_s is None:
            return None
        return None if any(g.to_s >= onset_s and g.from_s <= offset_s for g in frozen) else {}

    def duration_s(self, trial: TectumTrial) -> float:
        return self.settings.epoch_s

    def _pulses(self, rig: Rig) -> list[float]:
        new = rig.daq.edges[self._edges :]
        self._edges += len(new)
        for time_s in (e.time_s for e in new if e.rising and e.channel == self._line):
            self._pulses_s += [*self._lost_before(rig, time_s), time_s]
        return self._pulses_s

    def _lost_before(self, rig: Rig, time_s: float) -> list[float]:
        """The pulses that fell in a gap of the recording, without which later frames would slip."""
        recent_s = self._pulses_s[-20:]
        if len(recent_s) < 2 or rig.daq.spans_s(recent_s[-1], time_s) == [(recent_s[-1], time_s)]:
            return []
        wait_s = time_s - recent_s[-1]
        steps = round(wait_s / statistics.median(b - a for a, b in itertools.pairwise(recent_s)))
        return [recent_s[-1] + wait_s * step / steps for step in range(1, steps)]

    def _stimulus(self, trial: TectumTrial) -> Stimulus:
        settings = self.settings
        speed_deg_s = trial.speed_deg_s if trial.direction == "CR" else -trial.speed_deg_s
        common = (trial.size_deg, speed_deg_s, settings.contrast, settings.fade_s)
        if trial.kind == "grating":
            return AngularGrating(*common, settings.background)
        start_deg = settings.centre_deg - speed_deg_s * settings.epoch_s / 2
        return Dot(*common, settings.background, start_deg, settings.elevation_deg)
