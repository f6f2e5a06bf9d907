"""The keys of the [daq] section of a simulated rig."""

from typing import ClassVar, Literal

from pydantic import Field

from hardware._animals import CellSettings, ElectrodeSettings, FlySettings, MicroscopeSettings
from hardware._scene import Scene
from hardware._settings import DeviceSettings

ANALOG_OUTPUTS, DIGITAL_OUTPUTS = 2, 8


class SimDaqOptions(DeviceSettings):
    simulated: ClassVar[bool] = True

    driver: Literal["sim"] = "sim"
    """Selects the simulated DAQ."""
    rate_hz: float | None = Field(None, ge=100, le=200_000)
    """Samples per second on each channel. If left out, 25,000, or 2,000 with no electrode."""
    block_s: float | None = Field(None, ge=0.0002, le=1)
    """Time between blocks of samples. If left out, 2 ms in real time and 10 ms in virtual time."""
    buffer_s: float = Field(2.0, ge=0.01, le=600)
    """Samples that wait longer than this to be read are lost, and leave a gap."""
    range_v: float = Field(10.0, gt=0, le=1000)
    """Inputs clip at plus and minus this, and outputs refuse more."""
    drift_ppm: float = Field(0.0, ge=-1000, le=1000)
    """How much faster the sample clock runs than the computer's, in parts per million."""
    trigger_after_s: float | None = Field(None, ge=0, le=3600)
    """Wait for a trigger, which comes at this time. If left out, sampling starts at once."""
    loopback: bool = False
    """Add a sync input named `ttl`, wired to digital output 0."""
    photodiode: bool = False
    """Add a sync input named `light`, from a photodiode on the modelled display."""
    cells: CellSettings = CellSettings()
    """The ON and OFF cells of an electric fish."""
    electrode: ElectrodeSettings = ElectrodeSettings()
    """How the cells of an electric fish appear in the voltage."""
    microscope: MicroscopeSettings = MicroscopeSettings()
    """The trigger and frame pulses that come with a zebrafish."""
    fly: FlySettings = FlySettings()
    """The VS cells of a fly."""

    def rate_for_hz(self, scene: Scene) -> float:
        return self.rate_hz or (25_000.0 if scene.species == "electric-fish" else 2000.0)
