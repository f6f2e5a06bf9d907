"""What a user can change in the tectum analysis."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from analysis._settings import Settings

Rule = Literal["paper", "fdr"]
Model = Literal["multinomial", "map", "regression"]
Positive = Annotated[float, Field(gt=0)]


def _listed(value: object) -> object:
    if not isinstance(value, list | tuple):
        return value
    names = [name.strip() for item in value for name in str(item).split(",")]
    return get_args(Model) if names == ["all"] else tuple(names)


class ImagingSettings(Settings):
    """Which of suite2p's regions count, and where and when they were imaged."""

    cells: Literal["probability", "curated"] = "probability"
    """Choose cells by the classifier's probability, or as marked in suite2p's window."""
    cell_probability: float = Field(0.5, ge=0, lt=1)
    """A region is a cell above this probability."""
    neuropil: float = Field(0.0, ge=0, le=1)
    """The share of Fneu subtracted from F."""
    rate_hz: float | None = Field(None, gt=0, le=1000)
    """Volumes a second, for an epoch table. Unset, it is suite2p's `fs`."""
    pulses_per_volume: int | None = Field(None, ge=1, le=1000)
    """Frame pulses in each volume of a session. Unset, it is the protocol's value."""
    pixel_um: float = Field(1.0, gt=0)
    """The width of a pixel, in the imaging planes and in reference stacks."""
    plane_spacing_um: float = Field(10.0, gt=0)
    """Between imaging planes."""
    stack_spacing_um: float = Field(2.0, gt=0)
    """Between the slices of a reference stack."""


class ActivitySettings(Settings):
    """The model of a trace, in units of that trace's mean."""

    on_probability: float = Field(0.01, gt=0, lt=0.5)
    """The prior chance that a neuron is active in a frame."""
    decay_s: float = Field(3.0, gt=0)
    """The indicator's decay time constant."""
    transient: float = Field(0.5, gt=0)
    """The typical rise of the trace in an active frame."""
    drift_per_sqrt_s: float = Field(0.003, gt=0)
    """The standard deviation of the baseline's random walk after one second."""
    extend_s: float = Field(5.0, ge=0)
    """How long after an epoch activity still counts as evoked."""
    threshold_sd: float = Field(0.02, ge=0)
    """A responsive neuron's correlation with the stimulus passes chance by this many s.d."""


class PartitionPrior(Settings):
    """The normal-gamma prior on the mean and precision of a group of responses."""

    mu0: float = 0.0
    """The prior mean."""
    kappa0: float = Field(0.01, gt=0)
    """The weight of that mean, in observations."""
    alpha0: float = Field(0.5, gt=0)
    """The shape of the precision's gamma distribution."""
    beta0: float = Field(1.0, gt=0)
    """Its rate, in squared response units. Differences under about 0.6·√beta0 are not split."""


class BayesSettings(Settings):
    """Sampling of the Bayesian models."""

    chains: int = Field(4, ge=2, le=64)
    """Markov chains for each fit."""
    warmup: int = Field(500, ge=20, le=100_000)
    """Adaptation steps in each chain."""
    draws: int = Field(500, ge=20, le=100_000)
    """Draws kept from each chain."""
    length_scale_um: float = Field(1000.0, gt=0)
    """b in the map's InvGamma(10, b) prior on length scales, whose mean is b/9."""


class TectumSettings(Settings):
    """The whole analysis."""

    sizes_deg: tuple[Positive, Positive] | None = None
    """The small and the large size, where the data hold more than two."""
    shuffles: int = Field(20, ge=1, le=10_000)
    """Shuffles whose mean information is subtracted from each neuron's."""
    permutations: int = Field(1999, ge=19, le=1_000_000)
    """The permutations that a test may take at first. More follow where the least possible p,
    1/(permutations + 1), could hold back a discovery."""
    fdr: float = Field(0.05, gt=0, lt=1)
    """The false discovery rate, within each fish and stimulus set."""
    rule: Rule = "paper"
    """Which significance rule picks the neurons for subtypes, maps and models."""
    partition_prior: Literal["paper", "scaled"] = "paper"
    """Which prior gives the partitions and subtypes: `prior`, which is in response units, or one
    that follows each neuron's own scatter. The second's partitions are always reported."""
    anterior_deg: float = Field(180.0, ge=-360, le=360)
    """The way to the anterior pole: 0 is +x (right), 90 is +y (down), 180 is -x, 270 is -y."""
    bins: int = Field(10, ge=2, le=100, multiple_of=2)
    """Equal bins along the anterior-posterior axis."""
    min_subtype_neurons: int = Field(3, ge=1)
    """A fish's subtype enters the regression with at least this many neurons."""
    common_space: bool = False
    """Whether positions are already registered, so that all fish share one set of bins."""
    models: Annotated[tuple[Model, ...], BeforeValidator(_listed)] = ()
    """The Bayesian models to fit: all, or any of multinomial, map and regression."""
    seed: int = Field(0, ge=0, lt=2**32)
    """Fixes every shuffle and Markov chain."""
    imaging: ImagingSettings = ImagingSettings()
    activity: ActivitySettings = ActivitySettings()
    prior: PartitionPrior = PartitionPrior()
    bayes: BayesSettings = BayesSettings()
