"""The whole optomotor analysis of a table of trials."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from analysis._errors import InputError
from analysis.omr import _conditions, _per_fish
from analysis.omr._comparison import Verdict, compare_models
from analysis.omr._draws import draws
from analysis.omr._intervals import Estimate, fit_population
from analysis.omr._latency import LatencyFit
from analysis.omr._per_fish import Each, Step
from analysis.omr._retina import EdgeCounter
from analysis.omr._settings import AnalysisSettings
from analysis.omr._trials import prepare

if TYPE_CHECKING:
    import pandas as pd

_PAPER_PERIOD_MM = 10.0
_MANY_FAILURES = 0.05


@dataclass(frozen=True, repr=False)
class OmrResult:
    """The tables are those of the report, and are empty where the trials do not allow them."""

    population: Estimate | None
    """L(v), as `.fit`, with `.intervals(confidence)`. None without three constant speeds."""
    r2: dict[str, dict[str, float]]
    """By kind of trial, then by model."""
    trials: "pd.DataFrame"
    """Those at the chosen period, which all but `periods` are made from."""
    fish: "pd.DataFrame"
    conditions: "pd.DataFrame"
    exponential_tests: "pd.DataFrame"
    leak_sweep: "pd.DataFrame"
    likelihoods: "pd.DataFrame"
    comparison: "pd.DataFrame"
    duration_trends: "pd.DataFrame"
    periods: "pd.DataFrame"
    edge_counter: EdgeCounter | None
    warnings: list[str]
    verdict: Verdict | None = None
    """Its `.best_model` is None unless one model both fits and is clearly the best."""
    contrasts: "pd.DataFrame | None" = None
    """Latency by the grating's contrast, where that varies."""


def analyze_trials(table: "pd.DataFrame", settings: AnalysisSettings | None = None) -> OmrResult:
    """`table` has `fish`, `v0_mm_s`, `accel_mm_s2` and `latency_s` (NaN with no response).

    It may have `period_mm`, `contrast`, `bout_duration_s`, each trial's own `timeout_s`, and
    `observed_s`: how long a trial with no response was watched. One cut short counts as censored.
    """
    return analyze_with(
        table,
        settings or AnalysisSettings(),
        lambda label, done, total: None,
        lambda function, items, label: [function(item) for item in items],
    )


def analyze_with(
    table: "pd.DataFrame", settings: AnalysisSettings, step: Step, each: Each
) -> OmrResult:
    """`step` is told of progress, and `each` maps a function over fish, perhaps in parallel."""
    warnings: list[str] = []
    every = prepare(table, settings.timeout_s, warnings.append)
    trials = _at_one_period(every, settings.period_mm, warnings)

    steady = trials[trials["kind"] == "constant"]
    latencies = _per_fish.latencies_of(steady)
    if population := fit_population(*latencies):
        drawn = draws(*latencies, population.fit, settings.resamples, settings.seed)
        population = replace(population, draws=drawn)
    curve = population.fit if population else LatencyFit()
    conditions = _conditions.with_predictions(trials, curve, settings)
    likelihoods, comparison, verdict = compare_models(trials, curve, settings, each)
    periods, edge_counter = _conditions.by_period(every, settings)
    return OmrResult(
        population=population,
        r2=_conditions.goodness(conditions),
        trials=trials,
        fish=_per_fish.fish_fits(trials, settings, step),
        conditions=conditions,
        exponential_tests=_per_fish.exponential_tests(trials, settings),
        leak_sweep=_conditions.leak_sweep(conditions, curve, settings, step),
        likelihoods=likelihoods,
        comparison=comparison,
        duration_trends=_conditions.duration_trends(trials),
        periods=periods,
        edge_counter=edge_counter,
        warnings=warnings + _cautions(population, steady, conditions),
        verdict=verdict,
        contrasts=_conditions.by_contrast(trials),
    )


def _at_one_period(
    trials: "pd.DataFrame", period_mm: float | None, warnings: list[str]
) -> "pd.DataFrame":
    """Trials that do not state their period are taken to have the chosen one."""
    counts = trials["period_mm"].value_counts()
    if counts.empty:
        return trials
    if period_mm is None:
        # Balanced designs differ by a few lost trials, which should not decide the choice.
        common = counts.index[counts >= 0.75 * counts.max()]
        period_mm = min(sorted(common), key=lambda period: abs(period - _PAPER_PERIOD_MM))
    chosen = np.isclose(trials["period_mm"].fillna(period_mm), period_mm, rtol=1e-5)
    if not chosen.any():
        periods = ", ".join(f"{period:g}" for period in sorted(counts.index))
        raise InputError(f"No trial has period_mm = {period_mm:g}. Choose from {periods}.")
    if not chosen.all():
        warnings.append(
            f"L(v) and the models use the {chosen.sum()} trials with a period of {period_mm:g} mm, "
            f"of {len(trials)}. Set period_mm to choose another."
        )
    return trials[chosen]


def _cautions(
    population: Estimate | None, steady: "pd.DataFrame", conditions: "pd.DataFrame"
) -> list[str]:
    cautions = []
    if population is None:
        cautions.append(
            "L(v) needs responses at three or more constant speeds, so there is no fit and the "
            "models' predictions use the paper's L(v)."
        )
    elif population.fit.at_limit:
        cautions.append(
            "The data do not pin L(v) down: a parameter is at the end of its range. More trials at "
            "slow speeds would help."
        )
    if (failed := 1 - steady["response_chance"].mean()) > _MANY_FAILURES:
        cautions.append(
            f"{failed:.0%} of the constant-speed trials had no response. L(v) leaves them out, so "
            "it is too short unless they are lapses. The fits by likelihood allow for both."
        )
    ramps = conditions[conditions["kind"] != "constant"].dropna(subset="mean_latency_s")
    if silent := int(ramps["integrator_latency_s"].isna().sum()):
        cautions.append(
            f"The noise-free integrator never responds in {silent} conditions, which its R² leaves "
            "out."
        )
    return cautions
