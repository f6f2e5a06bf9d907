"""Whether the optomotor intervals, tests, choice of model and power are what they claim to be.

The fish come from tests/analysis/omr/varied_fish.py, which shares no code with the analysis. They
differ by 30%, and have delays and lapses. Name parts to run only those; all take 10 CPU-minutes.
"""

from collections import Counter

import numpy as np
from scipy import stats

from analysis import _stats
from analysis.omr import AnalysisSettings, LatencyFit
from analysis.omr._comparison import compare_models
from analysis.omr._intervals import fit_by_likelihood, fit_population
from analysis.omr._means import fish_means
from analysis.omr._per_fish import latencies_of, summaries
from analysis.omr._trials import prepare
from benchmarks._parts import chosen
from tests.analysis.omr.coverage import lone_fish, population
from tests.analysis.omr.varied_fish import TIMEOUT_S, paper_study, study

STUDIES = 400
SIZES = (3, 5, 8, 20)
MODELS = ("poisson", "noisy_integrator")
FAULT_HZ = 0.18


def show(label, shares):
    print(f"  {label}: " + ", ".join(f"{k} {v:.1%}" for k, v in shares.items()), flush=True)


def prepared(table):
    return prepare(table, TIMEOUT_S, print)


def intervals():
    print(f"Coverage of 95% intervals in {STUDIES} studies (target: at least 92%)")
    for model, fault_hz in (("poisson", 0), ("noisy_integrator", 0), ("poisson", FAULT_HZ)):
        kind = model + ", a third censored" * bool(fault_hz)
        show(f"one {kind}", lone_fish(model, STUDIES, fault_hz=fault_hz))
        for n in SIZES:
            show(f"{n} {kind}", population(model, n, STUDIES, fault_hz=fault_hz))


def tests():
    studies = 1000
    print(f"Rejections at 5% under the null in {studies} studies (target: at most 8%)")
    rng = np.random.default_rng(0)
    trials = prepared(study(rng, fish=2 * studies * max(SIZES)))
    fish = summaries(trials)
    # A fish's first and second halves are two conditions that truly do not differ.
    halves = [summaries(trials[(trials["trial"] < 30) == early]) for early in (True, False)]
    few = trials[: studies * max(SIZES) * 60]
    slopes = _stats.drift(few["fish"], few["trial"], np.log(few["latency_s"]), few["v0_mm_s"]).each

    def groups(values, n):
        return np.reshape(list(values), (-1, max(SIZES), studies))[:, :n]

    for n in SIZES:
        found = {}
        for name in ("mean_latency_s", "slow_latency_s", "fast_latency_s", "failure_fraction"):
            found[name] = _stats.welch_difference(*groups(fish[name], n))
        first, many = groups(fish["mean_latency_s"], n)[0], groups(fish["mean_latency_s"], 20)[1]
        found["against 20 fish"] = _stats.welch_difference(first, many)
        pairs = (groups(half["mean_latency_s"], n)[0] for half in halves)
        found["paired"] = _stats.paired_difference(*pairs)
        found["drift"] = _stats.mean_of(groups(slopes.values(), n)[0])
        shares = {name: np.mean(estimate.p() < 0.05) for name, estimate in found.items()}
        shifted = _stats.welch_difference(first, many[:n] + 1)
        show(f"{n} fish", shares | {"equivalence": np.mean(shifted.p_equivalent(1) < 0.05)})
    alone = [
        _stats.drift(own["fish"], own["trial"], np.log(own["latency_s"]), own["v0_mm_s"])
        for _, own in trials[: 60 * studies].groupby("fish")
    ]
    show("one fish", {"drift": np.mean([found.change.p() < 0.05 for found in alone])})


def models():
    print(f"{STUDIES} studies with delays of 0 to 0.8 s and lapses of 0 to 30%, half of each model")
    print("(targets for 12 fish: right at least 85%, wrong at most 2%; true model rejected: 8%)")
    rng, counts = np.random.default_rng(0), {n: Counter() for n in sorted([*SIZES, 12])}
    for number in range(STUDIES):
        model = MODELS[number % 2]
        options = {"delay_s": rng.uniform(0, 0.8), "lapse": rng.uniform(0, 0.3)}
        options |= {"jitter": rng.uniform(0, 0.2), "spontaneous_hz": rng.uniform(0, 0.02)}
        trials, fits = prepared(paper_study(rng, model, max(SIZES), **options)), []

        def each(function, fish, label, fits=fits):
            fits += map(function, fish[len(fits) :])
            return fits

        for n, count in counts.items():
            _, table, verdict = compare_models(
                trials[: 180 * n], LatencyFit(), AnalysisSettings(), each
            )
            best = verdict.best_model
            count["right"] += best == model
            count["wrong"] += best is not None and (best == "poisson") != (model == "poisson")
            count["true model rejected"] += table.set_index("model").loc[model, "fit_p"] < 0.05
    for n, count in counts.items():
        show(f"{n} fish", {name: total / STUDIES for name, total in count.items()})


def censoring():
    print("Bias with a third of 2,040 trials censored, over 20 studies (target: 5% at 15 mm/s)")
    for model in MODELS:
        means, cut = np.zeros((2, 5)), []
        for seed in range(20):
            for row, fault_hz in zip(means, (0, FAULT_HZ), strict=True):
                trials = prepared(study(np.random.default_rng(seed), model, 34, fault_hz=fault_hz))
                watched = trials["v0_mm_s"], trials["observed_s"], trials["latency_s"].notna()
                fit, live = (
                    fit_population(*latencies_of(trials)).fit,
                    fit_by_likelihood(*watched).fit,
                )
                plain, ours = trials["latency_s"].mean(), fish_means(trials, [])["mean"].mean()
                row += [fit(15.0), live(15.0), fit(1.0), ours, plain]
            cut.append(trials["censored"].mean())
        names = ("L(15)", "live L(15)", "L(1)", "mean_latency_s", "a plain mean of the responses")
        show(
            f"{model}, {np.mean(cut):.0%} cut",
            dict(zip(names, means[1] / means[0] - 1, strict=True)),
        )


def power():
    print(f"Power planned from a pilot of 400 fish, and found in {STUDIES} such studies by scipy")
    rng = np.random.default_rng(0)
    pilot = summaries(prepared(study(rng, fish=400, delay_s=0)))
    scatter = _stats.scatter_of(
        [pilot[["mean_latency_s", "mean_latency_s_se", "trials"]].to_numpy()]
    )
    for slower, repeats in ((1.6, 2), (1.3, 1), (1.3, 2), (0.75, 4)):
        design = _stats.Design((slower - 1) * scatter.mean, 30 * repeats)
        n, planned = _stats.sample_size(scatter, design, 0.8)
        v0 = np.tile(np.arange(1.0, 31), repeats)
        tables = (study(rng, fish=n * STUDIES, v0=v0, delay_s=0, slower=s) for s in (1, slower))
        means = (
            table.groupby("fish")["latency_s"].mean().to_numpy().reshape(n, -1) for table in tables
        )
        found = np.mean(stats.ttest_ind(*means, equal_var=False).pvalue < 0.05)
        show(f"{slower} times, {n} fish, {len(v0)} trials", {"planned": planned, "found": found})


if __name__ == "__main__":
    for part in chosen(intervals, tests, models, censoring, power):
        part()
