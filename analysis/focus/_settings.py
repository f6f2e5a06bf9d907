"""The choices behind the focus readouts."""

from typing import Annotated

from pydantic import AfterValidator, Field

from analysis._settings import Settings

STEP_CM = 0.01  # Spikes and time are counted on this grid, from which every curve is made.


def _on_grid(width_cm: float) -> float:
    if abs(width_cm / STEP_CM - round(width_cm / STEP_CM)) > 1e-6:
        raise ValueError(f"must be a multiple of {STEP_CM} cm")
    return width_cm


BinWidth = Annotated[float, Field(ge=0.02, le=2), AfterValidator(_on_grid)]


class FocusSettings(Settings):
    """The defaults are those of Clarke, Longtin and Maler (2015), where they give one."""

    kernel_s: float = Field(0.01, ge=0, le=0.2)
    """Time constant of the exponential kernel that turns spikes into a rate."""
    rate_smoothing_s: float = Field(0.25, gt=0, le=2)
    """Length of the moving average of the rate."""
    fisher_smoothing_s: float = Field(0.1, gt=0, le=2)
    """Length of the moving average of i_F."""
    rate_smoothing_cm: float = Field(0.15, ge=0.02, le=2)
    """For the focal point by distance: the standard deviation of the rate's Gaussian kernel."""
    fisher_smoothing_cm: float = Field(0.2, ge=0.02, le=2)
    """For the focal point by distance: that of i_F's."""
    decoding_window_s: float = Field(0.01, gt=0, le=0.1)
    """Δt of i_F. Where Δt·λ would pass 1, 0.8 Δt is used, or 1/λ if that is shorter still."""
    clip_cm: float = Field(0.25, ge=0, le=5)
    """Stretch without i_F at the far end, and for looming at the near end too."""
    reversal_cm: float = Field(0.25, ge=0, le=5)
    """First stretch of a receding sweep, whose transient plays no part in the focal point."""
    bin_cm: BinWidth = 0.2
    """Width of the bins of burst fraction."""
    finer_bins_cm: tuple[BinWidth, ...] = Field((0.15, 0.1), max_length=8)
    """Other widths, whose focal bins are intersected with that of `bin_cm`."""
    burst_threshold: float = Field(0.3, gt=0, lt=1)
    """Burst fraction that marks the transition to bursting."""
    burst_margin: float = Field(0.005, ge=0, le=0.2)
    """A burst fraction this close to the threshold has neither passed it nor fallen back."""
    baseline_cm: float = Field(2.0, gt=0, le=50)
    """Far stretch in which the sphere has no effect. At most half of the path is used."""
    slope_span_cm: float = Field(0.5, ge=0.05, le=5)
    """Stretch around the focal point over which a line is fitted to the smoothed rate."""
    resamples: int = Field(500, ge=100, le=5000)
    """Number of bootstrap resamples of the trials."""
    confidence: float = Field(0.95, ge=0.5, le=0.999)
    """Level of every interval."""
    equivalence_cm: float = Field(0.2, gt=0, le=10)
    """Two conditions have the same focus if their difference is shown to be smaller than this."""
    min_trials: int = Field(20, ge=2)
    """With fewer trials, counted over cells, there is no focal point."""
    max_interval_cm: float = Field(0.5, gt=0)
    """While the recorded cells' own focal point has a wider interval, the readout says "too few
    trials". Beyond twice this width it gives the interval alone."""
