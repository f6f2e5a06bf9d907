"""The [eyes] and [saccades] sections of a rig file."""

from pydantic import Field

from analysis._settings import Settings


class EyeSettings(Settings):
    """Where the eyes are, and when a frame counts as tracked."""

    line_px: tuple[float, float, float, float] | None = None
    """Roughly where the larva's left eye is, then its right: x0, y0, x1, y1. Default: found."""

    mirrored: bool = False
    """The image shows the larva as from below. Sides and angles are then given as from above."""

    min_confidence: float = Field(0.5, gt=0, le=1)
    """A frame with a lower confidence is untracked."""


class SaccadeSettings(Settings):
    """What counts as a saccade, and as converged eyes."""

    threshold_sd: float = Field(5.0, ge=2, le=100)
    """A saccade departs from the slow phase by this many standard deviations of the noise."""

    min_amplitude_deg: float = Field(2.0, gt=0, le=90)
    """It also leaves at least one eye this far from where the slow phase would have."""

    convergence_deg: float | None = Field(None, gt=0, le=180)
    """Converged is above this vergence. Default: the larva's trough from 35 to 65, or else 50."""
