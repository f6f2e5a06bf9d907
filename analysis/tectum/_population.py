"""Counts, biases and subtypes across fish."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from analysis.tectum._partitions import SUBTYPES
from analysis.tectum._responses import SETS, Integers
from analysis.tectum._settings import Rule, TectumSettings
from analysis.tectum._space import (
    Gradient,
    anatomical_axes,
    axis_bins,
    bias_index,
    find_gradient,
    normalised_counts,
)


@dataclass(frozen=True)
class Population:
    neurons: pd.DataFrame  # With `posterior_um`, `lateral_um` and `bin`.
    fish: pd.DataFrame  # A row for each fish, set and rule.
    bins: pd.DataFrame  # A row for each fish, set, rule and bin.
    subtypes: pd.DataFrame  # A row for each fish, set and subtype.
    gradients: dict[str, dict[str, Gradient]]  # By set, then rule. Empty without positions.
    settings: TectumSettings

    def members(self, name: str, subtype: str | None = None) -> pd.DataFrame:
        """The neurons with information about a set, by the chosen rule."""
        rows = self.neurons[self.neurons[f"significant_{self.settings.rule}_{name}"]]
        return rows if subtype is None else rows[rows[f"subtype_{name}"] == subtype]

    def counts(self, rows: pd.DataFrame) -> Integers:
        """How many of these neurons lie in each bin of each fish: (fish, bins)."""
        return _counts(rows, self.neurons["fish"].unique(), self.settings.bins)

    @property
    def responsive(self) -> pd.DataFrame:
        return self.neurons[self.neurons["responsive"]]


def _counts(rows: pd.DataFrame, fish: list[str], bins: int) -> Integers:
    counts = np.zeros((len(fish), bins + 1), np.int64)
    np.add.at(counts, (pd.Index(fish).get_indexer(rows["fish"]), rows["bin"].fillna(0)), 1)
    return counts[:, 1:]


def _place(neurons: pd.DataFrame, settings: TectumSettings) -> pd.DataFrame:
    axes = anatomical_axes(neurons[["x_um", "y_um"]].to_numpy(float), settings.anterior_deg)
    numbers = np.zeros(len(neurons), np.int64)
    each_fish = neurons.groupby("fish").indices.values()
    for rows in [np.arange(len(neurons))] if settings.common_space else each_fish:
        numbers[rows] = axis_bins(axes[rows, 0], settings.bins)
    return neurons.assign(
        posterior_um=axes[:, 0],
        lateral_um=axes[:, 1],
        bin=pd.Series(numbers, dtype="Int64").replace(0, pd.NA),
    )


def summarise_population(tables: list[pd.DataFrame], settings: TectumSettings) -> Population:
    """Joins tables from `classify_neurons`. Bins span each fish, or all in a common space."""
    neurons = _place(pd.concat(tables, ignore_index=True), settings)
    fish, bins = list(neurons["fish"].unique()), settings.bins
    responsive = _counts(neurons[neurons["responsive"]], fish, bins)
    random = np.random.default_rng(settings.seed)

    def describe(rows: pd.DataFrame, name: str, **labels: str) -> pd.DataFrame:
        bits = rows.groupby("fish")[f"mi_{name}_bits"]
        columns = {
            "neurons": bits.size().reindex(fish, fill_value=0).to_numpy(),
            "mean_mi_bits": bits.mean().reindex(fish).to_numpy(float),
            "bias": bias_index(normalised_counts(_counts(rows, fish, bins), responsive)),
        }
        return pd.DataFrame({"fish": fish, "set": name, **labels, **columns})

    by_fish, by_bin, by_subtype = [], [], []
    gradients: dict[str, dict[str, Gradient]] = {}
    for name in SETS:
        for rule in get_args(Rule):
            rows = neurons[neurons[f"significant_{rule}_{name}"]]
            by_fish.append(describe(rows, name, rule=rule))
            if rule == settings.rule:
                kinds = rows[f"subtype_{name}"]
                by_subtype += [describe(rows[kinds == k], name, subtype=k) for k in SUBTYPES]
            members = _counts(rows, fish, bins)
            columns = {
                "bin": np.tile(np.arange(1, bins + 1), len(fish)),
                "responsive": responsive.ravel(),
                "neurons": members.ravel(),
                "normalised": normalised_counts(members, responsive).ravel(),
            }
            labels = {"fish": np.repeat(fish, bins), "set": name, "rule": rule}
            by_bin.append(pd.DataFrame(labels | columns))
            if responsive.any():
                gradient = find_gradient(members, responsive, 1999, random)
                gradients.setdefault(name, {})[rule] = gradient
    fish_table, bin_table, subtype_table = (
        pd.concat(parts, ignore_index=True) for parts in (by_fish, by_bin, by_subtype)
    )
    return Population(neurons, fish_table, bin_table, subtype_table, gradients, settings)
