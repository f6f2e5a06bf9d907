"""The parts of the analysis that set the population's averages beside the models."""

from typing import TYPE_CHECKING

import numpy as np

from analysis import _stats
from analysis.omr._latency import LatencyFit
from analysis.omr._means import averages, mean_latencies
from analysis.omr._models import MODELS, ModelName, SpeedProfile, predict
from analysis.omr._per_fish import Step
from analysis.omr._retina import EdgeCounter, fit_edge_counter
from analysis.omr._settings import AnalysisSettings
from analysis.omr._trials import CONDITION, RAMPS, r_squared

if TYPE_CHECKING:
    import pandas as pd

LEAKY: tuple[ModelName, ...] = ("leaky_integrator", "noisy_leaky_integrator")


def observed(trials: "pd.DataFrame", by: list[str]) -> "pd.DataFrame":
    trials = trials.assign(failed=1 - trials["response_chance"])
    table = trials.groupby(by).agg(
        fish=("fish", "nunique"),
        trials=("fish", "size"),
        responses=("latency_s", "count"),
        censored=("censored", "sum"),
        limit_s=("limit_s", "max"),
    )
    table[["mean_latency_s", "latency_sem_s"]] = mean_latencies(trials, by)[["mean", "sem"]]
    for column, mean, sem in (
        ("failed", "failure_fraction", "failure_sem"),
        ("bout_duration_s", "bout_duration_s", "bout_duration_sem_s"),
    ):
        table[[mean, sem]] = averages(trials, by, column)[["mean", "sem"]]
    return table.reset_index()


def with_predictions(
    trials: "pd.DataFrame", curve: LatencyFit, settings: AnalysisSettings
) -> "pd.DataFrame":
    """A row for each condition, with MODEL_latency_s and MODEL_failure_fraction of each model."""
    import pandas as pd

    table = observed(trials, CONDITION)
    rows = []
    for condition in table.itertuples():
        profile, row = _profile(condition, settings), {}
        for model in MODELS:
            prediction = predict(
                model, profile, curve, settings.leak_per_s, settings.compensate_leak
            )
            row[f"{model}_latency_s"] = prediction.mean_latency_s
            row[f"{model}_failure_fraction"] = prediction.failure_fraction
        rows.append(row)
    return table.join(pd.DataFrame(rows))


def goodness(conditions: "pd.DataFrame") -> dict[str, dict[str, float]]:
    ramps = {kind: conditions[conditions["kind"] == kind] for kind in RAMPS}
    return {
        kind: {m: r_squared(own["mean_latency_s"], own[f"{m}_latency_s"]) for m in MODELS}
        for kind, own in ramps.items()
    }


def leak_sweep(
    conditions: "pd.DataFrame", curve: LatencyFit, settings: AnalysisSettings, step: Step
) -> "pd.DataFrame":
    """R² at each leak. It is NaN where the model no longer responds to every grating."""
    import pandas as pd

    rows = []
    leaks = sorted(set(settings.leaks_per_s))
    answered = conditions.dropna(subset="mean_latency_s")
    for kind in RAMPS:
        own = answered[answered["kind"] == kind]
        if len(own) < 2:
            continue
        means = np.empty((len(leaks), len(LEAKY), len(own)))
        for index, condition in enumerate(own.itertuples()):
            step("Sweeping the leak", index, len(own))
            profile = _profile(condition, settings)
            means[:, :, index] = [
                [
                    predict(model, profile, curve, leak, settings.compensate_leak).mean_latency_s
                    for model in LEAKY
                ]
                for leak in leaks
            ]
        for leak, of_models in zip(leaks, means, strict=True):
            scores = [
                np.nan if np.isnan(predicted).any() else r_squared(own["mean_latency_s"], predicted)
                for predicted in of_models
            ]
            rows.append((kind, leak, *scores))
    return pd.DataFrame(rows, columns=["kind", "leak_per_s", *(f"{m}_r2" for m in LEAKY)])


def duration_trends(trials: "pd.DataFrame") -> "pd.DataFrame":
    """For each kind of trial, the mean of the fish's slopes of bout duration on what was varied."""
    import pandas as pd

    rows = []
    for kind, own in trials.dropna(subset="bout_duration_s").groupby("kind"):
        factor = "v0_mm_s" if kind == "constant" else "accel_mm_s2"
        line = _stats.drift(own["fish"], own[factor], own["bout_duration_s"], per_unit=True)
        if line and own["bout_duration_s"].nunique() > 1:
            mean_s, slope = own.groupby("fish")["bout_duration_s"].mean().mean(), line.change
            rows.append(
                (kind, factor, mean_s, slope.value, slope.error, slope.p(), line.basis("fish"))
            )
    columns = ["kind", "factor", "bout_duration_s", "slope_s_per_unit", "slope_se", "p", "basis"]
    return pd.DataFrame(rows, columns=columns)


def by_contrast(trials: "pd.DataFrame") -> "pd.DataFrame":
    """Latency by contrast and constant speed. Empty with one contrast."""
    table = observed(trials[trials["kind"] == "constant"], ["contrast", "v0_mm_s"])
    return table if table["contrast"].nunique() > 1 else table.iloc[:0]


def by_period(
    trials: "pd.DataFrame", settings: AnalysisSettings
) -> "tuple[pd.DataFrame, EdgeCounter | None]":
    """Latency by speed and period, and the edge counter that fits it. Empty with one period."""
    moving = trials[(trials["kind"] == "constant") & (trials["v0_mm_s"] > 0)]
    table = observed(moving, ["period_mm", "v0_mm_s"])
    if table["period_mm"].nunique() < 2:
        return table.iloc[:0], None
    points = table.loc[table["mean_latency_s"] > 0, ["v0_mm_s", "period_mm", "mean_latency_s"]]
    speeds, periods, latencies = points.to_numpy().T
    distance_mm = settings.screen_distance_mm
    counter = fit_edge_counter(speeds, periods, latencies, distance_mm) if len(points) > 3 else None
    if counter:
        table["edge_counter_latency_s"] = counter.latency_s(table["v0_mm_s"], table["period_mm"])
    return table, counter


def _profile(condition: "pd.Series", settings: AnalysisSettings) -> SpeedProfile:
    return SpeedProfile.ramp(
        condition.v0_mm_s, condition.accel_mm_s2, condition.limit_s, settings.step_s
    )
