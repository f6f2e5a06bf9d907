"""A simulated tectum, which turns the stimuli shown into calcium traces.

Each tuned subtype has its own spread along the anterior-posterior axis, chosen so that the
subtypes' information lies on a straight line against their bias. That line is the planted slope.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field
from scipy.optimize import brentq
from scipy.signal import lfilter

from analysis._settings import Settings
from analysis.tectum import (
    PARTITIONS,
    SETS,
    SUBTYPES,
    Epochs,
    Floats,
    Integers,
    mutual_information,
    paper_rule,
)

SIZE_PX = 256
_LENGTH_PX, _WIDTH_PX = 236, 130
_TUNED = tuple(name for name in SUBTYPES if name not in ("11", "12"))
_LEVELS = np.array([0.3, 1.8, 3.4])  # Mean ΔF/F in an epoch, from the least preferred stimuli up.
_WEAK = 0.1  # A weakly tuned neuron's levels are this much as far apart.
_EPOCH_S = 6.0  # The levels are those of an epoch this long.
_REPETITIONS = 10  # The planted information is that of so many.
_SPONTANEOUS_HZ, _SPONTANEOUS_DFF = 0.003, 0.3


class TectumModel(Settings):
    """The simulated tectum. Anterior is to the left of its images, whose pixels are 1 µm."""

    neurons: int = Field(1000, ge=10, le=20_000)
    """Cells in each fish. A twentieth as many other regions come with them."""
    planes: int = Field(7, ge=1, le=64)
    """Imaging planes."""
    responsive: float = Field(0.7, ge=0, le=1)
    """The share of cells that respond to the stimuli."""
    strong: float = Field(0.5, ge=0, le=1)
    """The share of those that are strongly tuned, equally divided among the subtypes."""
    weak: float = Field(0.3, ge=0, le=1)
    """The share of the rest that are weakly tuned. They lie anywhere."""
    gradient: float = Field(0.8, ge=0, le=0.95)
    """The bias of the most informative subtype: posterior for dots, anterior for gratings."""
    trial_sd: float = Field(0.15, ge=0.01, le=10)
    """The standard deviation of a response from one repetition to the next, in ΔF/F."""
    noise_sd: float = Field(0.1, ge=0, le=10)
    """That of each frame's noise, in ΔF/F."""
    rise_s: float = Field(0.4, gt=0, le=60)
    """The indicator's rise time constant."""
    decay_s: float = Field(3.0, gt=0, le=60)
    """Its decay time constant."""
    bleaching: float = Field(0.2, ge=0, le=0.9)
    """The share of brightness lost over the recording."""


@dataclass(frozen=True)
class Planting:
    """What a perfect analysis of endless data would find for the whole-field subtypes.

    The local subtypes mirror them: their biases and their slope have the other sign.
    """

    bits: dict[str, float]
    bias: dict[str, float]
    slope_bits: float  # NaN with no gradient.


def _tuning(subtype: str, scale: float = 1.0) -> Floats:
    partition, sign, _ = SUBTYPES[subtype]
    subsets = PARTITIONS[partition][:: sign or 1]
    levels = np.empty(4)
    for level, subset in zip(_LEVELS, subsets, strict=False):
        levels[list(subset)] = _LEVELS[0] + scale * (level - _LEVELS[0])
    return levels


def _vary(levels: Floats, trial_sd: float, random: np.random.Generator) -> Floats:
    return np.maximum(random.normal(levels, trial_sd), 0)


@cache
def _subtype_bits(trial_sd: float, weak: float) -> dict[str, float]:
    """A subtype's information is the mean corrected MI of ideal responses, free of calcium
    dynamics, over the neurons that pass the paper's rule."""
    random = np.random.default_rng(0)

    def expected_bits(tunings: list[Floats]) -> float:
        levels = np.full((len(tunings), 2, 4, _REPETITIONS), _LEVELS[0])
        levels[:, 0] = np.array(tunings)[..., None]
        raw, chance = mutual_information(_vary(levels, trial_sd, random), seed=random)
        return float((raw - chance)[paper_rule(raw - chance)[:, 0], 0].mean())

    bits = {name: expected_bits([_tuning(name)] * 200) for name in _TUNED}
    # Of the non-selective neurons, only those weakly tuned to this set differ from the untuned.
    scales = _WEAK * (random.random(2000) < weak / 2)
    bits["11"] = expected_bits([_tuning(random.choice(_TUNED), scale) for scale in scales])
    return bits


def plant(model: TectumModel) -> Planting:
    bits = dict(_subtype_bits(model.trial_sd, model.weak))
    span = max(max(bits.values()) - bits["11"], 1e-9)
    bias = {
        name: model.gradient * max(value - bits["11"], 0) / span for name, value in bits.items()
    }
    return Planting(bits, bias, span / model.gradient if model.gradient else math.nan)


def _density(place: Floats, bias: float) -> Floats:
    """A density with that bias over places from -1 (anterior) to 1. It and its mirror sum to 2,
    so the tuned neurons of both sets leave the same room for the others everywhere."""
    if abs(bias) < 1e-3:
        return np.ones_like(place)
    steepness = brentq(lambda k: math.log(math.cosh(k)) / k - abs(bias), 1e-3, 50)
    return np.asarray(1 - math.copysign(1, bias) * np.tanh(steepness * place))


class Tectum:
    """One fish. `truth` has a row for each region, in suite2p's order."""

    def __init__(self, model: TectumModel, random: np.random.Generator) -> None:
        self.model, self._random = model, random
        count = model.neurons + model.neurons // 20
        is_cell = random.permutation(count) < model.neurons
        place = random.uniform(-1, 1, count)
        responsive = is_cell & (random.random(count) < model.responsive)
        strong = responsive & (random.random(count) < model.strong)
        weak = responsive & ~strong & (random.random(count) < model.weak)

        classes = [(s, name) for s in range(len(SETS)) for name in _TUNED]
        bias = plant(model).bias
        odds = np.array([_density(place, (2 * s - 1) * bias[name]) for s, name in classes])
        odds[:, ~strong] = 1
        chosen = (odds.cumsum(axis=0) < random.random(count) * odds.sum(axis=0)).sum(axis=0)
        self._levels = np.zeros((count, 2, 4))
        self._levels[responsive] = _LEVELS[0]
        labels = np.full((count, 3), None)
        for region in np.flatnonzero(strong | weak):
            s, name = classes[chosen[region]]
            self._levels[region, s] = _tuning(name, 1.0 if strong[region] else _WEAK)
            labels[region] = SETS[s], name, SUBTYPES[name][0]

        # The outline narrows towards both poles, so the bins hold unequal areas.
        half_width = _WIDTH_PX / 2 * np.sqrt(1 - 0.7 * place**2)
        across = 20 * (place**2 - 0.5) + half_width * random.uniform(-1, 1, count)
        self.truth = pd.DataFrame(
            {
                "neuron": np.arange(count),
                "plane": np.sort(random.integers(model.planes, size=count)),
                "x_px": np.round(SIZE_PX / 2 + _LENGTH_PX / 2 * place).astype(int),
                "y_px": np.round(SIZE_PX / 2 + across).astype(int),
                "cell": is_cell,
                "responsive": responsive,
                "strongly_tuned": strong,
                **dict(zip(("set", "subtype", "partition"), labels.T, strict=True)),
            }
        )

    def fluorescence(self, regions: Integers, epochs: Epochs, frames: int) -> NDArray[np.float32]:
        """(regions, frames), with spontaneous transients, drift, bleaching and noise."""
        model, random, rate_hz = self.model, self._random, epochs.rate_hz

        def indicator(drive: Floats) -> Floats:
            for time_s in (model.rise_s, model.decay_s):
                keep = math.exp(-1 / (rate_hz * time_s))
                drive = lfilter([1 - keep], [1, -keep], drive)
            return drive

        gain = 1 / indicator(np.ones(math.ceil(_EPOCH_S * rate_hz))).mean()
        progress = np.linspace(0, 1, frames)
        fading = (1 - model.bleaching) ** progress
        shown = epochs.stimulus >= 0
        traces = np.empty((len(regions), frames), np.float32)
        for row, region in enumerate(regions):
            drive = np.zeros(frames)
            events = random.integers(
                frames, size=random.poisson(_SPONTANEOUS_HZ * frames / rate_hz)
            )
            drive[events] = (
                random.exponential(_SPONTANEOUS_DFF, len(events)) * model.decay_s * rate_hz
            )
            if self._levels[region].any():
                levels = self._levels[region].ravel()[epochs.stimulus[shown]]
                for start, end, level in zip(
                    epochs.start_frame[shown],
                    epochs.end_frame[shown],
                    _vary(levels, model.trial_sd, random),
                    strict=True,
                ):
                    drive[max(start, 0) : max(end, 0)] += gain * level
            drift = 0.03 * np.sin(2 * np.pi * (random.uniform(1, 4) * progress + random.random()))
            signal = fading * (1 + drift + indicator(drive))
            noise = model.noise_sd * random.standard_normal(frames, np.float32)
            traces[row] = random.lognormal(6, 0.3) * (signal + noise)
        return traces
