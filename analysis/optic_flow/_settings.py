"""What the VS network is fitted to."""

from pydantic import Field

from analysis._settings import Settings


class NetworkSettings(Settings):
    """The measurements that fix the network's conductances."""

    cells: int = Field(10, ge=3, le=100)
    """Cells in the chain."""
    input_resistance_mohm: float = Field(4.0, ge=1e-3, le=1e5)
    """Of every cell, within the network."""
    attenuation: float = Field(0.2, gt=-0.99, lt=0.99)
    """The last cell's potential over the first's, for current into the first."""
    inner_leak_us: float = Field(0.0, ge=0, le=1e3)
    """The inner cells' own input conductance. Decay is exactly linear only at 0."""
