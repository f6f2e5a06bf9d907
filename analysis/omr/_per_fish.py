"""The parts of the analysis that take one fish at a time."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.omr._exponential import ks_distance, ks_p, lilliefors_p
from analysis.omr._intervals import PARAMETERS, Latencies, fit_by_likelihood, fit_fish
from analysis.omr._means import fish_means
from analysis.omr._settings import AnalysisSettings
from analysis.omr._trials import CONDITION, FAST_MM_S, SLOW_MM_S

if TYPE_CHECKING:
    import pandas as pd

Step = Callable[[str, int, int], None]
Each = Callable[[Callable[[Any], Any], list[Any], str], list[Any]]
_LEAST_FREEDOM = 10


def latencies_of(steady: "pd.DataFrame") -> "tuple[Any, Latencies]":
    """Each trial's fish, and the trials, of those that had or might have had a response."""
    own = steady[steady["response_chance"] > 0]
    columns = ("fish", "v0_mm_s", "expected_s", "response_chance")
    fish, speeds, latencies, chances = (own[name].to_numpy() for name in columns)
    return fish, Latencies(speeds, latencies, chances, own["latency_s"].notna().to_numpy())


def fish_fits(trials: "pd.DataFrame", settings: AnalysisSettings, step: Step) -> "pd.DataFrame":
    """A row for each fish: its counts, its means, and L(v) by least squares and by likelihood."""
    import pandas as pd

    rows = []
    for done, (fish, own) in enumerate(groups := trials.groupby("fish", sort=False)):
        step("Fitting each fish", done, len(groups))
        row = {"fish": fish, "trials": len(own), "responses": own["latency_s"].count()}
        steady = own[own["kind"] == "constant"]
        if estimate := fit_fish(latencies_of(steady)[1]):
            row |= asdict(estimate.fit)
            for name, (low, high) in estimate.intervals(settings.confidence).items():
                row |= {f"{name}_low": low, f"{name}_high": high}
        watched = steady["v0_mm_s"], steady["observed_s"], steady["latency_s"].notna()
        if estimate := fit_by_likelihood(*watched):
            row |= {f"likelihood_{name}": getattr(estimate.fit, name) for name in PARAMETERS}
        rows.append(row)
    values = [name + end for name in PARAMETERS for end in ("", "_low", "_high")]
    values += ["at_limit", *(f"likelihood_{name}" for name in PARAMETERS)]
    fits = pd.DataFrame(rows, columns=["fish", "trials", "responses", *values])
    return fits.join(summaries(trials).drop(columns="trials"), on="fish")


def summaries(trials: "pd.DataFrame") -> "pd.DataFrame":
    """By fish, the measures that groups are compared in, each with its `_se` and `_n`."""
    trials = trials.assign(
        failed=1 - trials["response_chance"],
        cell=trials.groupby(["fish", *CONDITION], dropna=False).ngroup(),
    )
    steady = trials[trials["kind"] == "constant"]
    table = trials.groupby("fish").agg(trials=("fish", "size"), censored=("censored", "sum"))
    for name, own in (
        ("mean_latency_s", trials),
        ("slow_latency_s", steady[steady["v0_mm_s"] <= SLOW_MM_S]),
        ("fast_latency_s", steady[steady["v0_mm_s"] >= FAST_MM_S]),
    ):
        means = fish_means(own, [])
        table[name] = means["mean"].where(means["chance"] >= 0.5)
        table[[f"{name}_se", f"{name}_n"]] = _errors(own, "latency_s")
    for name, column in (("failure_fraction", "failed"), ("bout_duration_s", "bout_duration_s")):
        table[name] = trials.groupby("fish")[column].mean()
        table[[f"{name}_se", f"{name}_n"]] = _errors(trials, column)
    return table


def _errors(trials: "pd.DataFrame", column: str) -> "pd.DataFrame":
    """By fish, the mean's standard error and the count of values. Conditions are chosen, not
    drawn, so where they repeat it is the scatter within them that counts."""
    known = trials.dropna(subset=column)
    fish = known.groupby("fish")
    squares = (known[column] - known.groupby("cell")[column].transform("mean")) ** 2
    freedom = fish.size() - fish["cell"].nunique()
    within = squares.groupby(known["fish"]).sum() / freedom
    variance = within.where(freedom >= _LEAST_FREEDOM, fish[column].var())
    return ((variance / fish.size()) ** 0.5).to_frame("se").assign(n=fish.size())


def binned(trials: "pd.DataFrame", settings: AnalysisSettings) -> "pd.DataFrame":
    """The trials at constant speed, with their bin's `above_mm_s` and `up_to_mm_s`."""
    edges = np.array(settings.bin_edges_mm_s)
    speeds = trials["v0_mm_s"]
    inside = (speeds > edges[0]) & (speeds <= edges[-1]) & (trials["kind"] == "constant")
    upper = np.searchsorted(edges, speeds[inside])
    return trials[inside].assign(above_mm_s=edges[upper - 1], up_to_mm_s=edges[upper])


def exponential_tests(trials: "pd.DataFrame", settings: AnalysisSettings) -> "pd.DataFrame":
    import pandas as pd

    every, keys = binned(trials, settings), ["fish", "above_mm_s", "up_to_mm_s"]
    means = fish_means(every, keys[1:])["mean"].to_dict()
    responses = every.dropna(subset="latency_s")
    latencies = responses["latency_s"].to_numpy()
    rows = []
    for key, own in responses.groupby(keys).indices.items():
        if len(own) >= settings.least_bin_trials:
            distance = float(ks_distance(latencies[own]))
            valid_p = lilliefors_p(distance, len(own))
            rows.append((*key, len(own), means[(*key[1:], key[0])], distance, valid_p))
    values = ["responses", "mean_latency_s", "ks_distance", "p_lilliefors"]
    tests = pd.DataFrame(rows, columns=keys + values)
    tests["p_ks"] = ks_p(tests["ks_distance"].to_numpy(float), tests["responses"].to_numpy(float))
    for test in ("ks", "lilliefors"):
        tests[f"p_{test}_bonferroni"] = np.minimum(tests[f"p_{test}"] * len(tests), 1.0)
    return tests
