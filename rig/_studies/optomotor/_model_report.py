"""What the optomotor report says of the models' likelihoods, and of whether any model fits."""

from typing import Any

import numpy as np

from analysis import _stats
from analysis.omr import OmrResult
from rig._report import GREY, Report
from rig._studies.optomotor._model_style import NAMES, line

_NAMES = NAMES | {"poisson": "Poisson model", "integrator": "integrator with fitted noise"}


def report_models(report: Report, result: OmrResult) -> None:
    if (verdict := result.verdict) is None:
        return
    table = result.comparison.set_index("model")
    report.result |= {"best_model": verdict.best_model, "model_verdict": verdict.outcome}
    report.result["comparison"] = table.to_dict("index")
    closest, name, n = table.loc[verdict.closest], _NAMES[verdict.closest], int(verdict.lead.n)
    rival = "the best integrator" if verdict.closest == "poisson" else "the Poisson model"
    lead = f"its BIC is {verdict.lead.value:.1f} below that of {rival}"
    if n > 1:
        low, high = verdict.lead.interval(report.confidence)
        lead += (
            f" on average ({low:.1f} to {high:.1f}), and lower in {verdict.agreeing} of {n} fish"
        )
    elif len(result.fish) == 1:
        lead += f", {_stats.basis(1, 'fish')}"
    else:
        lead += ". The fish have too few trials to be fitted apart, so this rests on pooled trials"
    misfit = f"its counts of bouts are off by {closest['misfit']:.0%} (p = {closest['fit_p']:.2g})"
    nearest = f"The closest is the {name}"
    report.finding(
        {
            "decided": f"The likelihood favours the {name}: {lead}. It fits, with a median "
            f"delay of {closest['delay_s']:.2f} s and lapses in {closest['lapse']:.0%} of trials.",
            "none_fits": f"No model fits, so none is named. {nearest}, and {misfit}.",
            "too_close": "The likelihood does not decide between a Poisson process and an "
            f"integrator. {nearest}: {lead}."
            + (" More trials are needed." if closest["fits"] else f" But {misfit}."),
            "fish_disagree": f"The fish do not agree on a model. {nearest}: {lead}.",
        }[verdict.outcome]
    )
    if verdict.outcome == "none_fits":
        report.warn(
            "None of the models fits these latencies, so their R² and BIC rank poor models."
        )
    elif len(result.fish) > n > 1:
        report.warn(
            "Fish with few trials or responses are pooled, or left out, in the models' fits."
        )
    report.section(
        "Likelihood of the models",
        "Each fish gets its own α, β, γ, delay, lapse rate and rate of spontaneous bouts under "
        "each model. A trial with no response counts as censored. Here noisy_integrator has the "
        "paper's noise and integrator has its noise fitted. The lowest BIC is best. fit_p tests "
        "whether every fish follows its own fit, and misfit is the share by which counts of bouts "
        "depart from it, beyond chance.",
    )
    report.table("comparison", "The models, summed over fish.", result.comparison)
    _evidence(report, result, verdict.counts)
    report.table("likelihoods", "Each fish under each model.", result.likelihoods)


def _evidence(report: Report, result: OmrResult, counts: dict[str, Any]) -> None:
    bic = result.likelihoods.pivot(index="fish", columns="model", values="bic")
    caption = (
        "Bouts over the number that each model expects, from the shortest eighth of its latencies "
        "to the longest. A model that fits stays within the band, which is 95% for Poisson counts."
    ) + " Right: each fish's BIC under an integrator, less that under the Poisson model." * (
        len(bic) > 1
    )
    n = _stats.counted(len(result.fish), "fish")
    panels = report.figure("evidence", caption, 1, min(len(bic), 2), n=n, main=True, squeeze=False)[
        0
    ]
    styles = {model: line(model) | {"label": _NAMES[model]} for model in counts}
    eighths = np.arange(1, 9)
    chance = 1.96 / np.sqrt(np.maximum(np.mean([own[1] for own in counts.values()], axis=0), 4))
    panels[0].fill_between(eighths, 1 - chance, 1 + chance, color=GREY, alpha=0.25, linewidth=0)
    for model, (observed, expected) in counts.items():
        ratios = observed / np.where(expected >= 1, expected, np.nan)
        panels[0].plot(eighths, ratios, marker="o", **styles[model])
    low, high = panels[0].get_ylim()
    panels[0].set(xlabel="Eighth of the model's latencies", ylabel="Observed / expected bouts")
    panels[0].set_ylim(low, high + 0.35 * (high - low))
    panels[0].legend(loc="upper right")
    for axes in panels[1:]:
        axes.axhline(0, color=GREY, linewidth=0.6)
        for model, marker in (("integrator", "o"), ("noisy_integrator", "s")):
            lead = np.sort(bic[model] - bic["poisson"])
            axes.plot(
                np.arange(len(lead)) + 1, lead, marker=marker, **styles[model] | {"linestyle": ""}
            )
        axes.set(xlabel="Fish, in rank order", ylabel="ΔBIC (above 0 favours Poisson)")
        axes.locator_params(axis="x", integer=True)
        axes.legend()
