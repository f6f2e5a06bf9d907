"""What the optomotor report says about latency, and its JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from analysis import _stats
from analysis.omr import MODELS, PARAMETERS, RAMPS, AnalysisSettings, OmrResult, r_squared
from rig._report import Item, Report
from rig._studies.optomotor import _latency_figures as figures
from rig._studies.optomotor._model_report import report_models
from rig._studies.optomotor._model_style import NAMES, PAPER_MODELS, describe_counter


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
        **dict.fromkeys(("fit_basis", "likelihood_fit", "model_verdict", "censored")),
        "drift": [],
    }


def report_latencies(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    trials = result.trials
    report.result |= {"fish": len(result.fish), "trials": len(trials), "r2": result.r2}
    silent, cut = (trials["latency_s"].isna() & ~trials["censored"]).sum(), trials["censored"].sum()
    period = "" if result.periods.empty else f" at a period of {trials['period_mm'].max():g} mm"
    report.finding(
        f"{len(result.fish)} fish and {len(trials)} trials{period}, {silent} without response"
        + f" and {cut} censored" * bool(cut)
        + "."
    )
    for warning in result.warnings:
        report.warn(warning)
    _curve(report, result, settings)
    report_models(report, result)
    for part in (_ramps, _exponential, _durations, _periods, _contrasts):
        part(report, result, settings)


def _curve(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    import pandas as pd

    if not (result.trials["kind"] == "constant").any():
        return
    report.section(
        "Latency and speed",
        "L(v) = α + β·exp(−γv) is fitted by least squares to each fish's trials, and for the "
        "population to the fish's mean latencies. Means are over trials with a response, and "
        "allow for those that were censored.",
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
        basis = f"from leaving out each of {population.n} fish in turn"
        if population.resampled == "trials":
            basis = _stats.basis(1, "fish", population.n)
        report.result["fit_basis"] = {"replicate": population.resampled, "n": population.n}
        report.finding(
            f"L(v): {', '.join(said)}; {100 * settings.confidence:g}% intervals {basis}."
        )
    own = result.fish[[f"likelihood_{name}" for name in PARAMETERS]].dropna()
    if len(result.fish) == len(own) == 1:
        report.result["likelihood_fit"] = fit_of = dict(zip(PARAMETERS, own.iloc[0], strict=True))
        report.finding(
            "By likelihood, as the window fits it: α = {alpha:.3f} s, β = {beta:.3f} s, "
            "γ = {gamma:.3f} s/mm.".format(**fit_of)
        )
    figures.latency_curve(report, result, settings)
    figures.fish_parameters(report, result)
    caption = (
        "Each fish's fit, by least squares and by likelihood, and its means. at_limit marks a fit "
        "that its trials do not pin down."
    )
    report.table("fish", caption, result.fish)
    if population:
        caption = (
            f"L(v) with the {population.resampled} resampled, for your own calculations. With "
            "few fish its percentiles are too narrow, so the intervals above are not made from it."
        )
        drawn = pd.DataFrame(population.draws, columns=PARAMETERS)
        report.add(Item("fit_draws", caption, frame=drawn, folded=True))


def _ramps(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    import pandas as pd

    if (result.trials["kind"] == "constant").all():
        return
    for kind, scores in result.r2.items():
        said = [f"{NAMES[m]} {scores[m]:.2f}" for m in PAPER_MODELS if math.isfinite(scores[m])]
        if said:
            report.finding(f"R² for {kind} gratings, by the paper's recipe: {', '.join(said)}.")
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
        "trials, so R² can be negative. This is the paper's recipe, which has no delay and no "
        "lapses: where the fish have them it can favour the wrong model.",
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
        "Lilliefors's version allows for that. Neither allows for a delay, so both can reject a "
        "Poisson fish that has one. Each test is of one fish's trials, and describes that fish.",
    )
    figures.distributions(report, result, settings)
    report.table("exponential_tests", "Each fish's bins.", tests)


def _durations(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    if result.conditions.groupby("kind")["bout_duration_s"].count().max() > 1:
        report.section("Bout duration")
        figures.durations(report, result)
        caption = "The mean of the fish's slopes of duration on speed or acceleration."
        if len(result.duration_trends):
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


def _contrasts(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    if result.contrasts is not None and len(result.contrasts):
        report.section("Contrast", "The other sections pool the contrasts.")
        figures.contrasts(report, result)
        report.table("by_contrast", "Each contrast and constant speed.", result.contrasts)
