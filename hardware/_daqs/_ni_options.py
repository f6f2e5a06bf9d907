"""The keys of the [daq] section for a National Instruments device."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analysis._settings import Settings
from hardware._devices import ChannelRole
from hardware._settings import DeviceSettings

# One terminal. DAQmx would expand a list, a range or a whole port into several channels.
Terminal = Annotated[str, Field(pattern=r"^[\w/-]+$")]
DigitalLine = Annotated[str, Field(pattern=r"^[\w/-]*[Ll]ine\d+$")]


class NiChannel(Settings):
    """One analog input."""

    name: str = Field(min_length=1, max_length=64)
    """Its name in sessions and in the window."""
    input: Terminal
    """The terminal, such as "ai0", or with its device, such as "cDAQ1Mod2/ai0"."""
    role: ChannelRole = "electrode"
    """What is wired to it. Spikes are detected on electrodes; the others are sync inputs."""
    range_v: float = Field(10.0, gt=0, le=1000)
    """Largest voltage expected, of either sign. The device takes its next range up."""
    terminal: Literal["default", "rse", "nrse", "diff", "pseudo_diff"] = "default"
    """What the voltage is measured against: ground, AI SENSE, or the channel's own pair.
    "default" is ground for a sync input, and the device's own default for an electrode."""


class NiOptions(DeviceSettings):
    driver: Literal["nidaqmx"]
    """Selects this driver."""
    device: str = Field("Dev1", pattern=r"^[\w-]+$")
    """The device's name in NI MAX."""
    rate_hz: float = Field(25_000.0, ge=100, le=1_000_000)
    """Samples per second on each channel. The device takes the nearest rate that it can make."""
    channels: tuple[NiChannel, ...] = Field(min_length=1, max_length=64)
    """The analog inputs, each a [[daq.channels]] table."""
    block_s: float = Field(0.002, ge=0.0002, le=1)
    """Time between reads."""
    buffer_s: float = Field(10.0, ge=0.1, le=600)
    """Length of the driver's buffer. Falling further behind than this is a fault."""
    analog_outputs: tuple[Terminal, ...] = ()
    """Such as ["ao0"]. Protocols number them from 0."""
    output_range_v: float = Field(10.0, gt=0, le=100)
    """Analog outputs refuse more than this, of either sign."""
    unipolar_outputs: bool = False
    """Set for a device whose analog outputs cannot go below 0 V."""
    digital_outputs: tuple[DigitalLine, ...] = ()
    """Such as ["port1/line1"]. The first is the TTL that marks each trial."""
    digital_drive: Literal["push-pull", "open-drain"] = "push-pull"
    """How those lines are driven, on a device that has the choice."""
    trigger: Terminal | None = None
    """Sampling waits for an edge on this input, such as "PFI0". Starts at once if not given."""
    trigger_edge: Literal["rising", "falling"] = "rising"
    """The edge that starts sampling."""
    timeout_s: float = Field(2.0, ge=0.05, le=3600)
    """The device has stalled if no sample comes for this long."""

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        wired = (*(c.input for c in self.channels), *self.analog_outputs, *self.digital_outputs)
        for names in ([c.name for c in self.channels], [self.physical(t).lower() for t in wired]):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"{repeated[0]!r} is used twice. Give each channel its own")
        return self

    def physical(self, terminal: str) -> str:
        """DAQmx's full name for a terminal, which may or may not have come with its device."""
        terminal = terminal.lstrip("/")
        has_device = "/" in terminal and not terminal.lower().startswith("port")
        return terminal if has_device else f"{self.device}/{terminal}"
