"""What can be chosen about the simulated larva."""

from typing import Literal

from pydantic import Field

from analysis._settings import Settings


class LarvaSettings(Settings):
    """A head-restrained larva whose mean latency is L(v) = α + β·exp(−γv)."""

    model: Literal["poisson", "integrator"] = "poisson"
    """How bouts start: at random at the rate 1/L(v), or when the integral of that reaches 1."""
    alpha_s: float = Field(default=1.579, ge=0.01, le=1000)
    """α, the latency at high speeds."""
    beta_s: float = Field(default=2.922, ge=0, le=1000)
    """β, the extra latency at the lowest speeds."""
    gamma_s_mm: float = Field(default=0.296, ge=0, le=100)
    """γ, how fast that extra latency falls with speed."""
    spontaneous_hz: float = Field(default=0.01, ge=0, le=10)
    """The rate of bouts while nothing moves forward."""
    escape_size_deg: float = Field(default=60.0, gt=0, le=180)
    """The median size at which a looming disc sets off an escape."""
    escape_delay_s: float = Field(default=0.08, ge=0, le=2)
    """From the disc reaching that size to the first movement."""
    okr_gain: float = Field(default=0.6, ge=0, le=2)
    """The eyes' speed over that of clear stripes that turn at up to 20°/s. It falls beyond."""
    acuity_cycles_deg: float = Field(default=0.16, gt=0, le=10)
    """The spatial frequency at which stripes of full contrast vanish."""
    contrast_threshold: float = Field(default=0.05, gt=0, lt=1)
    """The contrast at which the coarsest stripes vanish."""
    saccades_hz: float = Field(default=0.0, ge=0, le=2)
    """The rate of spontaneous saccades."""
    hunt_hz: float = Field(default=0.5, ge=0, le=100)
    """The rate at which hunts start while prey of the best size, 4°, moves ahead."""
    dot_sensitivity: float = Field(default=1.0, ge=0, le=10)
    """How strongly the coherence of dots drives turning. 0 is blind to their motion."""
    dot_tau_s: float = Field(default=0.8, gt=0, le=60)
    """The time constant with which coherence is integrated."""
    heading_deg: float = Field(default=0.0, ge=-360, le=360)
    """Where the head points in the image: 0 is right and 90 is up."""
    length_fraction: float = Field(default=0.7, ge=0.2, le=0.9)
    """The larva's length, as a fraction of the image's shorter side."""
    slip_at_s: float | None = Field(default=None, ge=0, le=1e6)
    """When the larva slips in its agarose, from the first frame. Left out, it never does."""
    slip_px: tuple[float, float] = (0.0, 20.0)
    """How far it then moves: right and down in the image."""
    slip_deg: float = Field(default=0.0, ge=-90, le=90)
    """How far it then turns about the base of its tail, clockwise in the image."""
    light_at_s: float | None = Field(default=None, ge=0, le=1e6)
    """When the light changes. Left out, it never does."""
    light_factor: float = Field(default=0.4, ge=0, le=4)
    """The light after that change, as a multiple of the light before."""
    leave_at_s: float | None = Field(default=None, ge=0, le=1e6)
    """When the larva frees itself and leaves the image. Left out, it never does."""
