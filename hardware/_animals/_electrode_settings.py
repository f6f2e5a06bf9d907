"""The [daq.electrode] section of a simulated rig."""

from pydantic import Field

from analysis._settings import Settings


class ElectrodeSettings(Settings):
    """An extracellular recording in an electric fish, after the amplifier."""

    noise_v: float = Field(0.02, ge=0, le=10)
    """Standard deviation of the white noise."""
    spike_v: float = Field(-0.2, ge=-100, le=100)
    """Peak of a rested cell's spike, with its sign."""
    burst_shrink: float = Field(0.25, ge=0, le=0.9)
    """Fraction of their size that spikes lose in a long, fast burst."""
    discharge_v: float = Field(0.1, ge=0, le=10)
    """Amplitude of the artefact of the fish's electric organ discharge."""
    discharge_hz: float = Field(820.0, ge=100, le=2000)
    """Frequency of the discharge. It wanders by half a hertz and has two harmonics."""
    hum_v: float = Field(0.1, ge=0, le=10)
    """Amplitude of the mains hum, which has a third and a fifth harmonic."""
    hum_hz: float = Field(60.0, ge=40, le=70)
    """Mains frequency."""
    shared: bool = False
    """Put the cells two to an electrode."""
    second_size: float = Field(0.5, gt=0, le=10)
    """Height of the second cell's spikes on a shared electrode, relative to the first's."""
    second_width: float = Field(1.0, ge=0.5, le=1.6)
    """Their duration, likewise."""
