"""Whether the optomotor models give the paper's means, and the analysis finds planted truth."""

import tempfile
from pathlib import Path

import numpy as np

from analysis.omr import SpeedProfile, analyze_trials, predict
from analysis.omr._intervals import PARAMETERS, fit_population
from tests.analysis.omr.simulate import PAPER, experiment
from tests.runs import simulate

FIGURE_2 = {
    (15, 0): (1.61, 1.63, 1.60),
    (0, 1.6): (3.02, 2.98, 2.72),
    (10, -1.6): (1.82, 1.87, 1.53),
}
MODELS = ("integrator", "noisy_integrator", "poisson")
TRUTH = dict(zip(PARAMETERS, PAPER, strict=True))
FISH, REPEATS = 100, 200


def figure_2():
    for ramp, printed in FIGURE_2.items():
        means = [predict(model, SpeedProfile.ramp(*ramp)).mean_latency_s for model in MODELS]
        pairs = zip(MODELS, means, printed, strict=True)
        print(f"v0, a = {ramp}:", ", ".join(f"{m} {ours:.3f} ({its})" for m, ours, its in pairs))


def recovery(model):
    result = analyze_trials(experiment(model, FISH, spread=0.2))
    print(f"{FISH} {model} fish that differ by 20% in α and β")
    for name, (low, high) in result.population.intervals(0.95).items():
        fit, where = result.population.fit, "inside" if low <= TRUTH[name] <= high else "OUTSIDE"
        print(f"  {name} {getattr(fit, name):.4f} ({low:.4f} to {high:.4f}): {TRUTH[name]} {where}")
    best = result.comparison.iloc[0]
    print(f"  chosen: {best['model']}, and by {best['fish_preferring']} fish alone")
    rejected = (result.exponential_tests[["p_ks", "p_lilliefors"]] < 0.05).mean()
    print("  bins rejected: {:.1%} by the paper's test, {:.1%} by Lilliefors's".format(*rejected))


def coverage():
    rng = np.random.default_rng(0)
    fish, speeds = np.repeat(np.arange(FISH), 30), np.tile(np.arange(1.0, 31), FISH)
    inside = []
    for _ in range(REPEATS):
        scales = rng.lognormal(-0.02, 0.2, (2, FISH)).repeat(30, axis=1)
        means = PAPER[0] * scales[0] + PAPER[1] * scales[1] * np.exp(-PAPER[2] * speeds)
        estimate = fit_population(fish, speeds, rng.gamma(2, means / 2), 1000, rng)
        inside.append([lo <= TRUTH[n] <= hi for n, (lo, hi) in estimate.intervals(0.95).items()])
    shares = ", ".join(f"{share:.1%}" for share in np.mean(inside, axis=0))
    print(f"The 95% intervals of α, β, γ cover the truth in {shares} of {REPEATS} experiments")


def through_the_rig(model):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        keys = {"rest_s": 0, "still_s": 0.3, "after_s": 0, "camera.larva.model": model}
        trials = simulate("omr", Path(folder), keys).table("trials")
    measured = trials[trials["observed_s"].notna()].assign(fish=model)
    ranking = analyze_trials(measured).comparison
    print(
        f"One {model} larva, filmed and tracked on the simulated rig: {ranking['model'][0]} is "
        f"chosen, ΔBIC {ranking['delta_bic'][1]:.0f}"
    )


if __name__ == "__main__":
    figure_2()
    coverage()
    for kind in MODELS:
        recovery(kind)
    for kind in ("poisson", "integrator"):
        through_the_rig(kind)
