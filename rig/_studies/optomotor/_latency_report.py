"""What the optomotor report says about latency, and its JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from analysis.omr import MODELS, PARAMETERS, RAMPS, AnalysisSettings, OmrResult, r_squared
from rig._report import Report
from rig._studies.optomotor import _latency_figures as figures
from rig._studies.optomotor._model_style import NAMES, PAPER_MODELS, describe_counter

# Kass and Raftery's bound for "strong" evidence.
_DECISIVE_BIC = 6.0
_COMPARED_NAMES = NAMES | {"integrator": "integrator with fitted noise"}


def empty_result() -> dict[str, Any]:
    """Every key, with null for what the data turn out not to give."""
    return {
        "fish": 0,
        "trials": 0,
        "fit": dict.fromkeys(PARAMETERS),
        "fit_ci": dict.fromkeys(PARAMETERS),
        "r2": {kind: dict.fromkeys(MODELS) for kind in RAMPS},
        **dict.fromkeys(("best_model", "comparison", "exponential_tests", "best_leak")),
        **dict.fromkeys(("failure_fraction", "edge_counter", "bout_count")),
    }


def report_latencies(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    trials = result.trials
    report.result |= {"fish": len(result.fish), "trials": len(trials), "r2": result.r2}
    silent = trials["latency_s"].isna().sum()
    period = "" if result.periods.empty else f" at a period of {trials['period_mm'].max():g} mm"
    report.finding(
        f"{len(result.fish)} fish and {len(trials)} trials{period}, {silent} without response."
    )
    for warning in result.warnings:
        report.warn(warning)
    for part in (_curve, _comparison, _ramps, _exponential, _durations, _periods):
        part(report, result, settings)
    report.section("Trials")
    report.table("conditions", "Each condition, observed and predicted.", result.conditions)
    report.table("trials", "The trials that were used.", trials)


def _curve(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    if not (result.trials["kind"] == "constant").any():
        return
    report.section(
        "Latency and speed",
        "L(v) = α + β·exp(−γv) is fitted by least squares to each fish's trials, and for the "
        "population to the fish's mean latencies. Means are over trials with a response.",
    )
    if population := result.population:
        fit, intervals = population.fit, population.intervals(settings.confidence)
        report.result |= {"fit": {n: getattr(fit, n) for n in PARAMETERS}, "fit_ci": intervals}
        said = [
            f"{symbol} = {getattr(fit, name):.3f} {unit} ({low:.3f} to {high:.3f})"
            for (name, (low, high)), symbol, unit in zip(
                intervals.items(), "αβγ", ("s", "s", "s/mm"), strict=True
            )
        ]
        report.finding(
            f"L(v): {', '.join(said)}; {100 * settings.confidence:g}% intervals from resampling "
            f"{population.resampled}."
        )
    figures.latency_curve(report, result, settings)
    figures.fish_parameters(report, result)
    caption = "Each fish's fit. at_limit marks one that its trials do not pin down."
    report.table("fish", caption, result.fish)


def _comparison(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    table = result.comparison
    if table.empty:
        return
    best, second = table.iloc[0], table.iloc[1]
    rival = table[(table["model"] == "poisson") != (best["model"] == "poisson")].iloc[0]
    decided = rival["delta_bic"] >= _DECISIVE_BIC
    report.result["best_model"] = best["model"] if decided else None
    report.result["comparison"] = table.set_index("model").to_dict("index")
    if decided:
        report.finding(
            f"The likelihood favours the {_COMPARED_NAMES[best['model']]}"
            f"{' model' * (best['model'] == 'poisson')}: its BIC is {second['delta_bic']:.0f} "
            f"below the next, and it is the best in {best['fish_preferring']} of "
            f"{table['fish_preferring'].sum()} fits."
        )
    else:
        report.finding(
            "The likelihood does not decide between a Poisson process and an integrator "
            f"(ΔBIC = {rival['delta_bic']:.1f}). More trials are needed."
        )
    report.section(
        "Likelihood of the models",
        "Each model gets its own α, β and γ for each fish, from all of its trials. A trial with no "
        "response counts as censored. Here noisy_integrator has the paper's noise and integrator "
        "has its noise fitted, down to almost none. The lowest BIC is best.",
    )
    report.table("comparison", "The models, summed over fish.", table)
    figures.evidence(report, result)
    report.table("likelihoods", "Each fish under each model.", result.likelihoods)


def _ramps(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    import pandas as pd

    if (result.trials["kind"] == "constant").all():
        return
    for kind, scores in result.r2.items():
        said = [f"{NAMES[m]} {scores[m]:.2f}" for m in PAPER_MODELS if math.isfinite(scores[m])]
        if said:
            report.finding(f"R² for {kind} gratings: {', '.join(said)}.")
    slowing = result.conditions[result.conditions["kind"] == "decelerating"]
    if len(slowing):
        columns = {"observed": "failure_fraction"} | {m: f"{m}_failure_fraction" for m in MODELS}
        shares = {k: np.average(slowing[c], weights=slowing["trials"]) for k, c in columns.items()}
        report.result["failure_fraction"] = shares
        said = [f"{NAMES[model]} {shares[model]:.1%}" for model in PAPER_MODELS]
        report.finding(
            f"{shares['observed']:.1%} of slowing gratings got no response. Predicted: "
            f"{', '.join(said)}."
        )
    report.section(
        "Accelerating and decelerating gratings",
        "The models agree at constant speed and differ when it changes. Nothing is fitted to these "
        "trials, so R² can be negative.",
    )
    figures.predictions(report, result)
    r2 = pd.DataFrame(result.r2).rename_axis("model").reset_index()
    report.table("r2", "R² over the conditions' mean latencies (Fig. 3E).", r2)
    figures.failures(report, result)
    if len(sweep := result.leak_sweep):
        column = "noisy_leaky_integrator_r2"
        rows = sweep.dropna(subset=column).sort_values(column).groupby("kind").last()
        best = rows[["leak_per_s", column]].rename(columns={column: "r2"})
        report.result["best_leak"] = best.to_dict("index")
        figures.leak_sweep(report, result)
        report.table("leak_sweep", "R² at each leak.", sweep)


def _exponential(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    tests = result.exponential_tests
    if tests.empty:
        return
    rejected = (tests.filter(regex="^p_") < settings.significance).sum()
    counts = {f"rejected_{name[2:]}": count for name, count in rejected.items()}
    report.result["exponential_tests"] = {"bins": len(tests), **counts}
    report.finding(
        f"An exponential distribution is rejected in {rejected['p_ks']} of {len(tests)} bins by "
        f"the paper's test ({rejected['p_ks_bonferroni']} after Bonferroni correction), and in "
        f"{rejected['p_lilliefors']} ({rejected['p_lilliefors_bonferroni']}) by Lilliefors's."
    )
    report.section(
        "Distribution of latencies",
        "A Poisson process gives exponential latencies. The paper's Kolmogorov-Smirnov test takes "
        "the mean as known although it comes from the same trials, so it rejects too seldom. "
        "Lilliefors's version allows for that.",
    )
    figures.distributions(report, result, settings)
    report.table("exponential_tests", "Each fish's bins.", tests)


def _durations(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    if result.conditions["bout_duration_s"].notna().any():
        report.section("Bout duration")
        figures.durations(report, result)
        caption = "The regression of the conditions' mean durations on speed or acceleration."
        report.table("duration_trends", caption, result.duration_trends)


def _periods(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    if result.periods.empty:
        return
    text = "There are too few conditions with a response to fit the edge-counting model."
    if counter := result.edge_counter:
        points = result.periods[result.periods["mean_latency_s"] > 0]
        r2 = r_squared(*np.log(points[["mean_latency_s", "edge_counter_latency_s"]].to_numpy()).T)
        report.result["edge_counter"] = asdict(counter) | {"r2_log": r2}
        text = (
            f"The edge-counting model fits best with {describe_counter(counter)} (R² = {r2:.2f} in "
            "log latency). The paper offers it as a qualitative account only."
        )
        report.finding(text)
    report.section("Speed and period", text)
    figures.periods(report, result)
    report.table("periods", "Each speed and period.", result.periods)
