"""The [tail] and [bouts] sections of a rig file."""

from pydantic import Field

from analysis._settings import Settings

SEGMENTS = 10


class TailSettings(Settings):
    """Where the tail is, and when a frame counts as tracked."""

    line_px: tuple[float, float, float, float] | None = None
    """The resting tail as x0, y0, x1, y1: base, then tip. Left out, the larva is searched for."""

    min_confidence: float = Field(0.4, ge=0, le=1)
    """A frame with a lower confidence is untracked."""

    wait_s: float = Field(600.0, gt=0, le=86_400)
    """Trials wait for a larva that has left its place. After this long, the run ends."""


class BoutSettings(Settings):
    """When the tail counts as swimming."""

    threshold_rad: float = Field(0.12, gt=0, le=10)
    """A bout starts when vigour, the standard deviation of the tail angle, rises above this."""

    window_s: float = Field(0.05, ge=0.002, le=2)
    """Vigour is taken over this trailing window, or over three frames if they take longer."""

    release_fraction: float = Field(0.5, gt=0, le=1)
    """Hysteresis: a bout goes on while vigour is above this fraction of the threshold."""

    min_gap_s: float = Field(0.04, ge=0, le=10)
    """A bout ends once vigour has stayed low for this long. A shorter lull is part of it."""

    bias_window_s: float = Field(0.07, gt=0, le=10)
    """Bias is the mean deflection over this first part of a bout."""

    early: bool = False
    """Also starts a bout at the first sure movement of the whole tail, before vigour has risen."""
