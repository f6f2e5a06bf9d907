"""Runs the three Bayesian models on a population."""

from collections.abc import Callable
from dataclasses import dataclass, field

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


def _fit_distributions(
    population: Population, name: str, seed: list[int]
) -> dict[str, Distribution]:
    responsive, fits = population.counts(population.responsive), {}
    for number, subtype in enumerate((None, *SUBTYPES)):
        counts = normalised_counts(population.counts(population.members(name, subtype)), responsive)
        if counts.any():
            random = np.random.default_rng([*seed, number])
            fits[subtype or "all"] = fit_distribution(counts, population.settings.bayes, random)
    return fits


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
    population: Population, progress: Callable[[str], None] = lambda _: None
) -> dict[str, Models]:
    """The models named in the settings, for each stimulus set."""
    require("bayes")
    settings, wanted = population.settings.bayes, set(population.settings.models)
    placed = population.responsive.dropna(subset=["bin"])
    if placed.empty:
        raise InputError(
            "The Bayesian models need responsive neurons with positions. "
            "Give x_um and y_um in the response table, or use --coordinates."
        )
    extent_um = placed[AXES].agg(["min", "max"]).to_numpy(float)
    results = {name: Models() for name in SETS}
    for s, (name, models) in enumerate(results.items()):
        seed, label = [population.settings.seed, s], name.replace("_", "-")
        if {"multinomial", "regression"} & wanted:
            progress(f"Multinomial models, {label} motion")
            models.distributions = _fit_distributions(population, name, [*seed, 0])
        if "regression" in wanted:
            points = models.points = _points(population, name, models.distributions)
            if points["subtype"].nunique() < _MIN_SUBTYPES:
                models.skipped.append(f"the regression: under {_MIN_SUBTYPES} subtypes")
            else:
                progress(f"Regressions, {label} motion")
                random = np.random.default_rng([*seed, 1])
                bits, fish = points["mean_mi_bits"], points["fish"]
                for key, bias, subtype in (
                    ("paper", points["fish_bias"], None),
                    ("by_subtype", points["population_bias"], points["subtype"]),
                ):
                    fit = fit_regression(bias, bits, fish, subtype, settings, random)
                    models.regressions[key] = fit
        if "map" in wanted:
            random = np.random.default_rng([*seed, 2])
            members = population.members(name).dropna(subset=["bin"])
            for one in placed["fish"].unique():
                rows = members[members["fish"] == one]
                if len(rows) < _MIN_MAP_NEURONS:
                    models.skipped.append(f"the map of {one}: under {_MIN_MAP_NEURONS} neurons")
                    continue
                progress(f"Information map of {one}, {label} motion")
                position_um, z = rows[AXES].to_numpy(float), rows[f"mi_{name}_bits"].to_numpy()
                models.maps[one] = fit_information_map(position_um, z, extent_um, settings, random)
    return results
