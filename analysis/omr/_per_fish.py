"""The parts of the analysis that take one fish at a time."""

import functools
import zlib
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.omr._exponential import ks_distance, ks_p, lilliefors_p
from analysis.omr._intervals import PARAMETERS, fit_fish
from analysis.omr._latency import LatencyFit, fit_latency
from analysis.omr._likelihood import COMPARED, Trials, compare
from analysis.omr._settings import AnalysisSettings

if TYPE_CHECKING:
    import pandas as pd

Step = Callable[[str, int, int], None]
Each = Callable[[Callable[[Any], Any], list[Any], str], list[Any]]
LEAST_TRIALS_TO_COMPARE = 20
_POOLED = "(fish with few trials, pooled)"


def fish_fits(trials: "pd.DataFrame", settings: AnalysisSettings, step: Step) -> "pd.DataFrame":
    import pandas as pd

    speeds, latencies = trials["v0_mm_s"].to_numpy(), trials["latency_s"].to_numpy()
    responded = ~np.isnan(latencies)
    fitted = responded & (trials["kind"] == "constant").to_numpy()
    groups = trials.groupby("fish", sort=False).indices
    rows = []
    for done, (fish, own) in enumerate(groups.items()):
        step("Fitting each fish", done, len(groups))
        # Seeded by name, so a fish's interval does not depend on which others are analysed.
        rng = np.random.default_rng([settings.seed, zlib.crc32(fish.encode(errors="replace"))])
        used = own[fitted[own]]
        row = {"fish": fish, "trials": len(own), "responses": responded[own].sum()}
        if estimate := fit_fish(speeds[used], latencies[used], settings.resamples // 4, rng):
            row |= asdict(estimate.fit)
            for name, (low, high) in estimate.intervals(settings.confidence).items():
                row |= {f"{name}_low": low, f"{name}_high": high}
        rows.append(row)
    values = [name + end for name in PARAMETERS for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["fish", "trials", "responses", *values, "at_limit"])


def binned(trials: "pd.DataFrame", settings: AnalysisSettings) -> "pd.DataFrame":
    """The responses at constant speed, with their bin's `above_mm_s` and `up_to_mm_s`."""
    edges = np.array(settings.bin_edges_mm_s)
    speeds = trials["v0_mm_s"]
    inside = (speeds > edges[0]) & (speeds <= edges[-1]) & (trials["kind"] == "constant")
    responses = trials[inside & trials["latency_s"].notna()]
    upper = np.searchsorted(edges, responses["v0_mm_s"])
    return responses.assign(above_mm_s=edges[upper - 1], up_to_mm_s=edges[upper])


def exponential_tests(trials: "pd.DataFrame", settings: AnalysisSettings) -> "pd.DataFrame":
    import pandas as pd

    responses, keys = binned(trials, settings), ["fish", "above_mm_s", "up_to_mm_s"]
    latencies = responses["latency_s"].to_numpy()
    rows = []
    for key, own in responses.groupby(keys).indices.items():
        if len(own) >= settings.least_bin_trials:
            distance = float(ks_distance(latencies[own]))
            valid_p = lilliefors_p(distance, len(own))
            rows.append((*key, len(own), latencies[own].mean(), distance, valid_p))
    values = ["responses", "mean_latency_s", "ks_distance", "p_lilliefors"]
    tests = pd.DataFrame(rows, columns=keys + values)
    tests["p_ks"] = ks_p(tests["ks_distance"].to_numpy(float), tests["responses"].to_numpy(float))
    for test in ("ks", "lilliefors"):
        tests[f"p_{test}_bonferroni"] = np.minimum(tests[f"p_{test}"] * len(tests), 1.0)
    return tests


def likelihoods(
    trials: "pd.DataFrame", start: LatencyFit, settings: AnalysisSettings, each: Each
) -> "pd.DataFrame":
    """A row for each fish and model. Fish with few trials share one set of parameters."""
    import pandas as pd

    usable = trials[trials["observed_s"] > settings.earliest_s]
    enough = usable.groupby("fish")["fish"].transform("size") >= LEAST_TRIALS_TO_COMPARE
    groups = usable.groupby(usable["fish"].where(enough, _POOLED), sort=False).indices
    v0, accel, observed, latency = (
        usable[name].to_numpy() for name in ("v0_mm_s", "accel_mm_s2", "observed_s", "latency_s")
    )
    options = settings.earliest_s, settings.spontaneous_hz
    fish = [
        (name, Trials(v0[own], accel[own], observed[own], ~np.isnan(latency[own]), *options))
        for name, own in groups.items()
        if len(own) >= LEAST_TRIALS_TO_COMPARE and not np.isnan(latency[own]).all()
    ]
    fits = each(functools.partial(_compare_fish, start), fish, "Comparing the models")
    return pd.DataFrame([row for rows in fits for row in rows])


def _compare_fish(start: LatencyFit, fish: tuple[str, Trials]) -> list[dict[str, Any]]:
    name, trials = fish
    steady = trials.responded & (trials.accel_mm_s2 == 0)
    own = fit_latency(trials.v0_mm_s[steady], trials.observed_s[steady])
    count = len(trials.responded)
    return [
        {"fish": name, "trials": count, "censored": int((~trials.responded).sum())}
        | asdict(fit)
        | {"bic": fit.parameters * np.log(count) - 2 * fit.log_likelihood}
        for fit in compare(trials, own if own and not own.at_limit else start)
    ]


def comparison(of_fish: "pd.DataFrame") -> "pd.DataFrame":
    """The fish's likelihoods added up, best model first."""
    if of_fish.empty:
        return of_fish
    total = of_fish.groupby("model")[["log_likelihood", "parameters", "bic"]].sum()
    total["delta_bic"] = total["bic"] - total["bic"].min()
    winners = of_fish.loc[of_fish.groupby("fish")["bic"].idxmin(), "model"]
    total["fish_preferring"] = winners.value_counts().reindex(COMPARED, fill_value=0)
    return total.sort_values("bic").reset_index()
