"""The [camera.free] section of a simulated rig."""

from pydantic import Field

from analysis._settings import Settings


class FreeSettings(Settings):
    """Free-swimming larvae, which the simulated camera films in protocols that need them."""

    rows: int = Field(1, ge=1, le=16)
    """Rows of wells. One row and one column are a dish."""
    columns: int = Field(1, ge=1, le=24)
    """Columns of wells."""
    well_mm: float = Field(40.0, ge=6, le=200)
    """A well's width."""
    square: bool = False
    """Whether the wells are square."""
    count: int = Field(1, ge=1, le=50)
    """Larvae in each well."""
    empty: tuple[int, ...] = ()
    """Wells with none, counted from 0, row by row."""
    px_per_mm: float = Field(10.0, ge=4, le=50)
    """The camera's scale. The image is as large as the wells need."""
    fps: float = Field(100.0, ge=0.01, le=1000)
    """Frames a second."""
    bout_rate_hz: float = Field(1.0, ge=0, le=4)
    """Bouts a second in the light. In the dark there are up to twice as many."""
    turn_bias_deg: float = Field(0.0, ge=-90, le=90)
    """Added to every turn, to the left."""
    sensitivity: float = Field(1.0, ge=0, le=1)
    """How much what they see steers them. At 0 they are blind."""
    projector_turn_deg: float = 8.0
    """How the projector's image lies on the dish: turned by this,"""
    projector_tilt: float = Field(0.1, ge=0, le=0.4)
    """larger by this share at one edge of the view than in its middle,"""
    projector_mirrored: bool = True
    """and mirrored."""
