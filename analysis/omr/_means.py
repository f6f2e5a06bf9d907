"""Means in which each fish counts alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def averages(trials: "pd.DataFrame", by: Sequence[str], column: str) -> "pd.DataFrame":
    """`mean` and `sem` over the fish's own means; where there is one fish, over its trials."""
    of_fish = trials.groupby([*by, "fish"])[column].mean().groupby(list(by))
    of_trials = trials.groupby(list(by))[column]
    result = of_fish.agg(["mean", "sem", "count"])
    result["sem"] = result["sem"].where(result["count"] > 1, of_trials.sem())
    return result


def fish_means(trials: "pd.DataFrame", by: Sequence[str]) -> "pd.DataFrame":
    """By `by` and fish: the `mean` latency of the responses, and the `chance` that there was one.

    A trial that was cut short counts with its expected latency, weighted by its chance.
    """
    chance = trials["response_chance"]
    sums = (
        trials[[*by, "fish"]]
        .assign(
            total=(chance * trials["expected_s"]).fillna(0),
            chance=chance,
            missed=np.log((1 - chance).clip(lower=1e-300)),
        )
        .groupby([*by, "fish"])
        .sum()
    )
    mean = (sums["total"] / sums["chance"]).to_frame("mean")
    return mean.assign(chance=-np.expm1(sums["missed"]))


def mean_latencies(trials: "pd.DataFrame", by: Sequence[str]) -> "pd.DataFrame":
    """As `averages` gives them, allowing for the trials that were cut short."""
    fish = fish_means(trials, by)
    sums = fish.assign(total=fish["mean"] * fish["chance"]).groupby(list(by)).sum()
    likely = trials.assign(expected_s=trials["expected_s"].where(trials["response_chance"] >= 0.5))
    return averages(likely, by, "expected_s").assign(mean=sums["total"] / sums["chance"])
