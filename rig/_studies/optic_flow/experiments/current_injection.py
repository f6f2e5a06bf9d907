"""Steps of current into one VS cell, while the DAQ records how far they spread."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from analysis import InputError
from rig._contracts import Experiment, Gap, Rig, Steps, TrialSettings
from rig._stations import check_analog_output
from rig._studies.optic_flow._potentials import RecordingSettings, potentials_mv

if TYPE_CHECKING:
    from rig._config import RigConfig


class InjectionSettings(RecordingSettings):
    injected_cell: int = Field(1, ge=1, le=100)
    """The number of the VS cell that holds the current electrode."""
    output: int = Field(0, ge=0, le=63)
    """The analog output that is wired to the amplifier's current command."""
    command_na_v: float = Field(1.0, gt=0, le=1000)
    """The current that the amplifier passes for each volt of command."""
    step_s: float = Field(0.5, ge=0.05, le=20)
    """How long a step lasts, and the wait before it. The second half of each is measured."""


class InjectionTrial(TrialSettings):
    current_na: float = Field(0.5, ge=-50, le=50)
    """The current during the step. Positive depolarises."""


class CurrentInjection(Experiment):
    Settings = InjectionSettings
    Trial = InjectionTrial
    needs = ("daq",)
    species = "fly"
    results = ("onset_s", "offset_s", "potentials_mv")
    settings: InjectionSettings

    def check(self, rig: "RigConfig", trials: Sequence[InjectionTrial]) -> None:
        settings = self.settings
        levels = [(t.current_na, t.current_na / settings.command_na_v) for t in trials]
        asked = [(f"The {volts:g} V for a current_na of {na:g}", volts) for na, volts in levels]
        check_analog_output(rig, settings.output, asked)
        if fly := getattr(rig.daq, "fly", None):
            wired = {"output": 0} | fly.model_dump(include={"injected_cell", "command_na_v"})
            for key, value in wired.items():
                if getattr(settings, key) != value:
                    other = f", or set daq.fly.{key} as well" * (key != "output")
                    raise InputError(f"The simulated fly has {key} = {value:g}. Use that{other}.")

    def check_devices(self, rig: Rig) -> None:
        if all(channel.role != "other" for channel in rig.daq.info.channels):
            raise InputError(
                'This protocol records the DAQ\'s channels with role = "other", and there is none. '
                "Add one to the rig file for each cell, named as VS1 is."
            )

    def trial(self, rig: Rig, trial: InjectionTrial) -> Steps:
        settings, daq = self.settings, rig.daq
        yield from rig.wait(settings.step_s)
        onset_s = rig.result["onset_s"] = rig.time_s
        daq.set_analog(settings.output, trial.current_na / settings.command_na_v)
        try:
            yield from rig.wait(settings.step_s)
        finally:  # A trial that is skipped must not leave its current on through the rest.
            daq.set_analog(settings.output, 0.0)
        rig.result["offset_s"] = rig.time_s
        end_s, half_s = onset_s + settings.step_s, settings.step_s / 2
        yield from rig.until(lambda: daq.time_s >= end_s)
        windows_s = (onset_s - half_s, onset_s), (end_s - half_s, end_s)
        return {"potentials_mv": potentials_mv(rig, *windows_s, settings.amplifier_gain)}

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any]:
        return {}

    def duration_s(self, trial: InjectionTrial) -> float:
        return 2 * self.settings.step_s
