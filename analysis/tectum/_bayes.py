"""Runs the three Bayesian models on a population."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis._errors import InputError
from analysis.tectum._extras import require
from analysis.tectum._information_map import InformationMap, fit_information_map
from analysis.tectum._mcmc import Diagnostics
from analysis.tectum._multinomial import Distribution, fit_distribution
from analysis.tectum._partitions import SUBTYPES
from analysis.tectum._population import Population
from analysis.tectum._regression import Regression, fit_regression
from analysis.tectum._responses import SETS
from analysis.tectum._settings import Model
from analysis.tectum._space import bias_index, normalised_counts

AXES = ["posterior_um", "lateral_um"]
_MIN_MAP_NEURONS = 5
_MIN_SUBTYPES = 3


@dataclass
class Models:
    """The fits for one stimulus set. What the data were too few for is absent, and `skipped`."""

    distributions: dict[str, Distribution] = field(default_factory=dict)  # "all", and subtypes.
    maps: dict[str, InformationMap] = field(default_factory=dict)  # By fish.
    regressions: dict[str, Regression] = field(default_factory=dict)  # "paper", "by_subtype".
    points: pd.DataFrame = field(default_factory=pd.DataFrame)  # What they were fitted to.
    skipped: list[str] = field(default_factory=list)

    def diagnostics(self) -> list[tuple[str, str, Diagnostics]]:
        """The model, what it was fitted to, and how well its chains mixed."""
        return [
            *(("multinomial", key, fit.diagnostics) for key, fit in self.distributions.items()),
            *(("map", key, fit.diagnostics) for key, fit in self.maps.items()),
            *(("regression", key, fit.diagnostics) for key, fit in self.regressions.items()),
        ]


@dataclass(frozen=True)
class Fit:
    """One fit to be made. Its result depends on the arguments of `compute` alone."""

    model: Model
    label: str
    compute: partial[Any]


def _distribution_fits(population: Population, name: str) -> dict[str, Fit]:
    settings, fits = population.settings, {}
    if {"multinomial", "regression"} & set(settings.models):
        responsive = population.counts(population.responsive)
        for number, subtype in enumerate((None, *SUBTYPES)):
            members = population.counts(population.members(name, subtype))
            if (counts := normalised_counts(members, responsive)).any():
                seed = _seed(population, name, 0, number)
                fits[subtype or "all"] = Fit(
                    "multinomial",
                    _label("Multinomial models", name),
                    partial(fit_distribution, counts, settings.bayes, seed),
                )
    return fits


def _map_fits(population: Population, name: str) -> dict[str, Fit | None]:
    """By fish. None for one with too few neurons."""
    settings, placed = population.settings, population.responsive.dropna(subset=["bin"])
    fits: dict[str, Fit | None] = {}
    if "map" in settings.models:
        extent_um = placed[AXES].agg(["min", "max"]).to_numpy(float)
        members = population.members(name).dropna(subset=["bin"])
        for one in placed["fish"].unique():
            rows = members[members["fish"] == one]
            data = (rows[AXES].to_numpy(float), rows[f"mi_{name}_bits"].to_numpy(), extent_um)
            seed = _seed(population, name, 2, zlib.crc32(one.encode()))
            compute = partial(fit_information_map, *data, settings.bayes, seed)
            fit = Fit("map", _label(f"Information map of {one}", name), compute)
            fits[one] = fit if len(rows) >= _MIN_MAP_NEURONS else None
    return fits


def _seed(population: Population, name: str, *numbers: int) -> int:
    entropy = [population.settings.seed, SETS.index(name), *numbers]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])


def _label(what: str, name: str) -> str:
    return f"{what}, {name.replace('_', '-')} motion"


def count_fits(population: Population) -> dict[Model, int]:
    """How many fits `fit_models` will make, at most."""
    return {
        "multinomial": sum(len(_distribution_fits(population, name)) for name in SETS),
        "map": sum(
            fit is not None for name in SETS for fit in _map_fits(population, name).values()
        ),
        "regression": 2 * len(SETS) * ("regression" in population.settings.models),
    }


def _points(population: Population, name: str, fits: dict[str, Distribution]) -> pd.DataFrame:
    table, fish = population.subtypes, list(population.neurons["fish"].unique())
    enough = table["neurons"] >= population.settings.min_subtype_neurons
    rows = table[(table["set"] == name) & enough & table["bias"].notna()]
    return rows.assign(
        fish_bias=[
            float(bias_index(fits[subtype].fish_probability[fish.index(one)]))
            for one, subtype in zip(rows["fish"], rows["subtype"], strict=True)
        ],
        population_bias=[fits[subtype].bias.mean for subtype in rows["subtype"]],
    )


def fit_models(
    population: Population, run: Callable[[Fit], Any] = lambda fit: fit.compute()
) -> dict[str, Models]:
    """The models named in the settings, for each stimulus set. `run` gives each fit's result."""
    require("bayes")
    if population.responsive["bin"].isna().all():
        raise InputError(
            "The Bayesian models need responsive neurons with positions. "
            "Give x_um and y_um in the response table, or use --coordinates."
        )
    settings, results = population.settings, {name: Models() for name in SETS}
    for name, models in results.items():
        models.distributions = {k: run(f) for k, f in _distribution_fits(population, name).items()}
        if "regression" in settings.models:
            points = models.points = _points(population, name, models.distributions)
            if points["subtype"].nunique() < _MIN_SUBTYPES:
                models.skipped.append(f"the regression: under {_MIN_SUBTYPES} subtypes")
            else:
                bits, fish = points["mean_mi_bits"].tolist(), points["fish"].tolist()
                for key, bias, subtype in (
                    ("paper", points["fish_bias"].tolist(), None),
                    ("by_subtype", points["population_bias"].tolist(), points["subtype"].tolist()),
                ):
                    seed = _seed(population, name, 1, len(models.regressions))
                    compute = partial(
                        fit_regression, bias, bits, fish, subtype, settings.bayes, seed
                    )
                    models.regressions[key] = run(
                        Fit("regression", _label("Regressions", name), compute)
                    )
        for one, fit in _map_fits(population, name).items():
            if fit is None:
                models.skipped.append(f"the map of {one}: under {_MIN_MAP_NEURONS} neurons")
            else:
                models.maps[one] = run(fit)
    return results
