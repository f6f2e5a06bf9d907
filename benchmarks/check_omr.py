"""Whether the optomotor models give the paper's means, and how its exponential test behaves."""

import numpy as np

from analysis.omr import SpeedProfile, analyze_trials, predict
from tests.analysis.omr.varied_fish import study

FIGURE_2 = {
    (15, 0): (1.61, 1.63, 1.60),
    (0, 1.6): (3.02, 2.98, 2.72),
    (10, -1.6): (1.82, 1.87, 1.53),
}
MODELS = ("integrator", "noisy_integrator", "poisson")
FISH = 100


def figure_2():
    for ramp, printed in FIGURE_2.items():
        means = [predict(model, SpeedProfile.ramp(*ramp)).mean_latency_s for model in MODELS]
        pairs = zip(MODELS, means, printed, strict=True)
        print(f"v0, a = {ramp}:", ", ".join(f"{m} {ours:.3f} ({its})" for m, ours, its in pairs))


def exponential_tests(model, delay_s):
    result = analyze_trials(study(np.random.default_rng(0), model, FISH, delay_s=delay_s))
    rejected = (result.exponential_tests[["p_ks", "p_lilliefors"]] < 0.05).mean()
    said = "{:.1%} by the paper's test, {:.1%} by Lilliefors's".format(*rejected)
    print(f"{FISH} {model} fish with a delay of {delay_s} s. Bins rejected: {said}")


if __name__ == "__main__":
    figure_2()
    for fish in (("poisson", 0), ("poisson", 0.5), ("noisy_integrator", 0)):
        exponential_tests(*fish)
