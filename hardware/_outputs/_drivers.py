"""The keys of an [outputs.NAME] section for each driver, and what each output may play."""

import re
from collections.abc import Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analysis._errors import InputError
from hardware._outputs._pattern import MAX_STEPS, SLACK_S, Pattern
from hardware._settings import DeviceSettings

_SOFTWARE_STEP_S = 0.002


class Limited(DeviceSettings):
    max_level: float = Field(1.0, gt=0, le=1)
    """The highest level allowed, as a share of full scale."""
    max_on_s: float = Field(gt=0, le=86_400)
    """The most time on, summed over pulses, between two rests."""
    rest_s: float = Field(1.0, gt=0, le=86_400)
    """A rest is at least this long at zero."""

    @property
    def graded(self) -> bool:
        """Whether it has levels between off and on."""
        return True

    @property
    def clocked(self) -> bool:
        """Whether the device times the steps itself."""
        return True

    @property
    def shortest_s(self) -> float:
        return 0.0 if self.clocked else _SOFTWARE_STEP_S

    def fit(self, name: str, pattern: Pattern) -> Pattern:
        """The pattern as the device would play it. Raises InputError if it must not, or cannot."""
        key, highest = f"outputs.{name}", pattern.levels.max()
        if highest > self.max_level:
            raise InputError(
                f"A level of {highest:g} is above {key}.max_level, {self.max_level:g}. Lower it."
            )
        if not self.graded and not np.isin(pattern.levels, (0, 1)).all():
            raise InputError(f"{key} is either off or on, so its level must be 0 or 1.")
        if (step_s := np.diff(pattern.times_s).min()) < self.shortest_s - SLACK_S:
            raise InputError(
                f"{key} cannot time a step of {1e3 * step_s:.3g} ms. Keep each pulse, pause and "
                f"sample to {1e3 * self.shortest_s:g} ms or more."
            )
        pattern = self._as_played(key, pattern)
        if (on_s := max(pattern.on_time_s(self.rest_s))) > self.max_on_s + SLACK_S:
            raise InputError(
                f"{key} would be on for {on_s:g} s without a rest of {self.rest_s:g} s, and its "
                f"max_on_s is {self.max_on_s:g}. Use shorter or fewer pulses."
            )
        return pattern

    def _as_played(self, key: str, pattern: Pattern) -> Pattern:
        return pattern

    @model_validator(mode="after")
    def _can_keep_its_level(self) -> Self:
        if self.max_level < 1 and not self.graded:
            raise ValueError("it is either off or on, so it cannot keep to a max_level below 1")
        return self


class SimOutput(Limited):
    """An output that is logged and shown, and wired to nothing."""

    simulated: ClassVar[bool] = True

    driver: Literal["sim"] = "sim"
    """Selects the simulated output."""


class NiOutput(Limited):
    """A terminal of a National Instruments device."""

    driver: Literal["nidaqmx"]
    """Selects this driver."""
    terminal: str = Field(pattern=r"^[\w-]+/(ao\d+|ctr\d+|port\d+/line\d+)$")
    """With its device: "Dev1/ao1" for any waveform, "Dev1/ctr0" for TTL trains from a counter, or
    "Dev1/port1/line2" for a line that the computer times."""
    full_v: float = Field(5.0, gt=0, le=10)
    """An analog output's volts at a level of 1."""
    rate_hz: float = Field(10_000.0, ge=0, le=1_000_000)
    """An analog output's sample clock. 0 leaves the timing to the computer, for a device with no
    clock to spare."""

    @property
    def kind(self) -> str:
        """`ao`, `ctr` or `port`."""
        return re.split(r"\d", self.terminal.split("/")[1])[0]

    @property
    def graded(self) -> bool:
        return self.kind == "ao"

    @property
    def clocked(self) -> bool:
        return self.kind == "ctr" or (self.kind == "ao" and self.rate_hz > 0)

    @property
    def shortest_s(self) -> float:
        if not self.clocked:
            return _SOFTWARE_STEP_S
        return 1e-6 if self.kind == "ctr" else 1 / self.rate_hz

    def _as_played(self, key: str, pattern: Pattern) -> Pattern:
        if self.kind == "ctr":
            steps_s = np.diff(pattern.times_s)
            even = all(np.ptp(steps_s[n::2]) < SLACK_S for n in range(min(2, len(steps_s))))
            if not (even and pattern.levels[0]):
                raise InputError(f"{key} is a counter, which plays only even trains of pulses.")
        elif self.clocked:
            # Halves go up, so that steps which are a sample apart never fall on the same one.
            samples = np.floor(pattern.times_s * self.rate_hz + 0.5 + 1e-6)
            if samples[-1] > MAX_STEPS:
                raise InputError(
                    f"{key} can play {MAX_STEPS / self.rate_hz:g} s at once ({MAX_STEPS:,} "
                    "samples). Shorten the pattern, or lower its rate_hz."
                )
            return Pattern(samples / self.rate_hz, pattern.levels)
        return pattern


class FirmataOutput(Limited):
    """A pin of an Arduino that runs StandardFirmata. The computer times it."""

    driver: Literal["firmata"]
    """Selects this driver."""
    port: str = Field(min_length=1)
    """The serial port, such as "COM5" or "/dev/ttyACM0". Outputs may share one."""
    pin: int = Field(ge=0, le=127)
    """The pin's number. Avoid 13, which blinks whenever the board starts."""
    pwm: bool = False
    """Whether a level sets the pin's duty cycle. If not, the pin is either low or high."""
    baud: int = Field(57_600, ge=9600, le=2_000_000)
    """As in the sketch."""
    timeout_s: float = Field(3.0, ge=0.05, le=60)
    """The board has failed if it does not answer for this long. It gets three times that to
    start."""

    @property
    def graded(self) -> bool:
        return self.pwm

    @property
    def clocked(self) -> bool:
        return False


def check_wiring(outputs: Mapping[str, Limited], taken: Mapping[str, str]) -> None:
    """Raises ValueError if two things claim one terminal, pin, port or clock.

    `taken` gives the key that already uses each terminal or port, in lower case.
    """
    users = dict(taken)
    for name, output in outputs.items():
        claims = {}
        if isinstance(output, NiOutput):
            claims[output.terminal] = "give it a terminal of its own"
            if output.kind == "ao" and output.clocked:
                clock = f"the analog output clock of {output.terminal.partition('/')[0]}"
                claims[clock] = "use a counter for one of them, or give it rate_hz = 0"
        elif isinstance(output, FirmataOutput):
            claims[f"pin {output.pin} of {output.port}"] = "give it a pin of its own"
            if output.port.lower() in taken:
                claims[output.port] = "give the Arduino's own port"
        for what, remedy in claims.items():
            if what.lower() in users:
                raise ValueError(f"outputs.{name}: {users[what.lower()]} uses {what}; {remedy}")
            users[what.lower()] = f"outputs.{name}"
