"""The parameters of the optomotor analysis."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field, field_validator

from analysis._settings import Settings

Leak = Annotated[float, Field(ge=0, le=2)]


class ModelSettings(Settings):
    timeout_s: float = Field(30.0, gt=0, le=3600)
    """When a trial with no response ends, unless the grating stops first. Sessions know theirs."""
    step_s: float = Field(0.001, ge=1e-4, le=0.1)
    """The integrators' time step."""
    leak_per_s: Leak = 0.2
    """The leak of the leaky integrators. The paper's best, 0.0002 a step of 1 ms, is 0.2."""
    compensate_leak: bool = True
    """Raises a leaky integrator's input so that it keeps L(v) at constant speed. False: 1/L(v)."""
    screen_distance_mm: float = Field(5.0, gt=0, le=1000)
    """From the eye to the screen, in the edge-counting model."""


class AnalysisSettings(ModelSettings):
    period_mm: float | None = Field(None, gt=0)
    """Where gratings differ, the period that L(v) and the models use. Unset: the commonest."""
    bin_edges_mm_s: tuple[float, ...] = Field((0, 5, 10, 15, 20, 25, 30), min_length=2)
    """The speed bins of the exponential tests. A bin includes its upper edge."""
    least_bin_trials: int = Field(5, ge=3)
    """A fish's bin is tested if it has this many responses."""
    significance: float = Field(0.05, gt=0, lt=1)
    """The level of the tests, before Bonferroni correction."""
    confidence: float = Field(0.95, ge=0.5, le=0.999)
    """The coverage of the intervals."""
    resamples: int = Field(2000, ge=100, le=20_000)
    """How many bootstrap draws of L(v) the table `fit_draws` has. The intervals use none."""
    leaks_per_s: tuple[Leak, ...] = Field(
        (0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6),
        min_length=1,
        max_length=200,
    )
    """The leaks of the sweep."""
    spontaneous_hz: float = Field(0.01, ge=1e-6, le=10)
    """The expected rate of bouts that are no response. Each fish's own is fitted, near this."""
    earliest_s: float = Field(0.0, ge=0, le=10)
    """The likelihoods count from here, and leave out earlier bouts. They fit the delay itself."""
    misfit_tolerance: float = Field(0.1, ge=0)
    """A model does not fit if its counts of bouts are off by over this share, and significantly."""
    seed: int = Field(0, ge=0)
    """Of those draws, and of the slight noise that the check of an integrator's fit adds."""

    @field_validator("bin_edges_mm_s")
    @classmethod
    def _rising(cls, edges: tuple[float, ...]) -> tuple[float, ...]:
        if any(low >= high for low, high in pairwise(edges)):
            raise ValueError("the edges must rise")
        return edges
