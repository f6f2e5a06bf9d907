"""Which model the fish follow, if any: each fish is fitted alone, and the fish are the evidence."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from analysis import _stats
from analysis.omr._absolute_fit import absolute_fit, tally
from analysis.omr._latency import Floats, LatencyFit, fit_latency
from analysis.omr._likelihood import COMPARED, Trials, compare
from analysis.omr._per_fish import Each
from analysis.omr._settings import AnalysisSettings

if TYPE_CHECKING:
    import pandas as pd

_LEAST_TRIALS = 20
_LEAST_RESPONSES = 5
_POOLED = "(fish with few trials, pooled)"
# Kass and Raftery's bound for "strong" evidence.
_DECISIVE_BIC = 6.0


@dataclass(frozen=True)
class Verdict:
    outcome: Literal["decided", "none_fits", "too_close", "fish_disagree"]
    closest: str
    """The model with the lowest BIC, or a rival of its family that fits where it does not."""
    lead: _stats.Estimate
    """By how much a fish's BIC is lower under that model than under the other family's best."""
    agreeing: int
    """The fish for which it is lower."""
    counts: dict[str, Floats]
    """For each model, (2, quantiles): the bouts observed and expected."""

    @property
    def best_model(self) -> str | None:
        return self.closest if self.outcome == "decided" else None


def compare_models(
    trials: "pd.DataFrame", start: LatencyFit, settings: AnalysisSettings, each: Each
) -> "tuple[pd.DataFrame, pd.DataFrame, Verdict | None]":
    """A row for each fish and model; a row for each model, best first; and what they show."""
    import pandas as pd

    work = functools.partial(_compare_fish, start, settings.seed)
    fits = each(work, _by_fish(trials, settings), "Comparing the models")
    of_fish = pd.DataFrame([row for rows, _ in fits for row in rows])
    if of_fish.empty:
        return of_fish, of_fish, None
    counts = dict(zip(COMPARED, np.sum([tallies for _, tallies in fits], axis=0), strict=True))
    models = of_fish.groupby("model")
    total = models[["log_likelihood", "parameters", "bic"]].sum()
    total["delta_bic"] = total["bic"] - total["bic"].min()
    winners = of_fish.loc[of_fish.groupby("fish")["bic"].idxmin(), "model"]
    total["fish_preferring"] = winners.value_counts().reindex(COMPARED, fill_value=0)
    total[["delay_s", "lapse"]] = models[["delay_s", "lapse"]].median()
    checks = [absolute_fit(counts[model]) for model in total.index]
    total["fit_p"], total["misfit"] = [c.p for c in checks], [c.misfit for c in checks]
    total["fits"] = (total["fit_p"] >= settings.significance) | (
        total["misfit"] <= settings.misfit_tolerance
    )
    total = total.sort_values("bic")
    return of_fish, total.reset_index(), _verdict(of_fish, total, counts, settings.significance)


def _verdict(
    of_fish: "pd.DataFrame", total: "pd.DataFrame", counts: dict[str, Floats], significance: float
) -> Verdict:
    family = (total.index == "poisson") == (total.index[0] == "poisson")
    closest, rival = total.loc[family, "fits"].idxmax(), total.index[~family][0]
    bic = of_fish.pivot(index="fish", columns="model", values="bic")
    leads = (bic[rival] - bic[closest]).to_numpy()
    lead = _stats.mean_of(leads)
    outcome: Any = "decided"
    if not total["fits"].any():
        outcome = "none_fits"
    elif leads.sum() < _DECISIVE_BIC or not total.loc[closest, "fits"]:
        outcome = "too_close"
    elif not ((leads > 0).all() or lead.p() < significance):
        outcome = "fish_disagree"
    by_quantile = {model: cells.sum(axis=1) for model, cells in counts.items()}
    return Verdict(outcome, closest, lead, int((leads > 0).sum()), by_quantile)


def _by_fish(trials: "pd.DataFrame", settings: AnalysisSettings) -> list[tuple[str, Trials]]:
    """Fish with few trials share one set of parameters."""
    usable = trials[trials["observed_s"] > settings.earliest_s]
    enough = usable.groupby("fish")["fish"].transform("size") >= _LEAST_TRIALS
    groups = usable.groupby(usable["fish"].where(enough, _POOLED), sort=False).indices
    columns = [usable[name].to_numpy() for name in ("v0_mm_s", "accel_mm_s2", "observed_s")]
    responded = usable["latency_s"].notna().to_numpy()
    options = settings.earliest_s, settings.spontaneous_hz
    return [
        (name, Trials(columns[0][own], columns[1][own], columns[2][own], responded[own], *options))
        for name, own in groups.items()
        if len(own) >= _LEAST_TRIALS and responded[own].sum() >= _LEAST_RESPONSES
    ]


def _compare_fish(
    start: LatencyFit, seed: int, fish: tuple[str, Trials]
) -> tuple[list[dict[str, Any]], list[Floats]]:
    name, trials = fish
    steady = trials.responded & (trials.accel_mm_s2 == 0)
    own = fit_latency(trials.v0_mm_s[steady], trials.observed_s[steady])
    fits = compare(trials, own if own and not own.at_limit else start)
    count = len(trials.responded)
    rows = [
        {"fish": name, "trials": count, "censored": int((~trials.responded).sum())}
        | {"model": fit.model, "log_likelihood": fit.log_likelihood, "parameters": fit.parameters}
        | fit.fish._asdict()
        | {"bic": fit.parameters * np.log(count) - 2 * fit.log_likelihood}
        for fit in fits
    ]
    rng = np.random.default_rng([seed, *name.encode(errors="replace")])
    return rows, [tally(trials, fit.fish, rng) for fit in fits]
