"""The settings of `model vs`."""

from pydantic import Field

from analysis.optic_flow import NetworkSettings


class VsSettings(NetworkSettings):
    current_na: float = Field(0.5, ge=1e-6, le=1e3)
    """The injected current, and the largest input from a rotation."""
    electrotonic_length: float = Field(2.3, ge=0.01, le=20)
    """Xc of Eqs. 3 to 8, in length constants. The supplement fitted 2.3 to its detailed model."""
