"""How often the intervals of L(v) hold the truth, for the tests and for the benchmark."""

import numpy as np
from scipy.optimize import curve_fit

from analysis import _stats
from analysis.omr._intervals import fit_by_likelihood, fit_fish, fit_population
from analysis.omr._means import fish_means
from analysis.omr._per_fish import latencies_of
from analysis.omr._trials import prepare
from tests.analysis.omr.simulate import PAPER
from tests.analysis.omr.varied_fish import TIMEOUT_S, study

SPEEDS = np.array([1.0, 3.0, 15.0])
NAMES = ("α", "β", "γ", "L(1)", "L(3)", "L(15)")


def curve(speed, alpha, beta, gamma):
    return alpha + beta * np.exp(-gamma * speed)


def holds(estimate, truth):
    ends = np.c_[np.transpose(list(estimate.intervals(0.95).values())), estimate.band(SPEEDS, 0.95)]
    values = np.r_[truth, curve(SPEEDS, *truth)]
    return (ends[0] <= values) & (values <= ends[1])


def population(model, fish, studies, **options):
    """The truth is the curve through the mean latencies of 10,000 such fish, with no faults.

    Each study is also contrasted with the next, from which it truly differs by nothing.
    """
    rng = np.random.default_rng(fish)
    means = study(rng, model, 10_000).groupby("v0_mm_s")["latency_s"].mean()
    truth = curve_fit(curve, means.index, means, PAPER)[0]
    held, of_fish = [], []
    for _ in range(studies):
        trials = prepare(study(rng, model, fish, **options), TIMEOUT_S, print)
        held.append(holds(fit_population(*latencies_of(trials)), truth))
        of_fish.append(fish_means(trials, [])["mean"])
    low, high = _stats.welch_difference(np.transpose(of_fish), np.roll(of_fish, 1, 0).T).interval()
    shares = dict(zip(NAMES, np.mean(held, axis=0), strict=True))
    return shares | {"difference": np.mean((low < 0) & (high > 0))}


def lone_fish(model, studies, **options):
    """By least squares, then by likelihood. The truth is planted, with a delay of 0.3 s in α."""
    rng, held = np.random.default_rng(1), []
    for _ in range(studies):
        trials = study(rng, model, 1, spread=0, delay_s=0, **options)
        trials[["latency_s", "observed_s"]] += 0.3
        trials = prepare(trials, TIMEOUT_S + 0.3, print)
        watched = trials["v0_mm_s"], trials["observed_s"], trials["latency_s"].notna()
        fits = fit_fish(latencies_of(trials)[1]), fit_by_likelihood(*watched)
        held.append(np.ravel([holds(fit, np.add(PAPER, [0.3, 0, 0])) for fit in fits]))
    names = [*NAMES, *(f"live {name}" for name in NAMES)]
    return dict(zip(names, np.mean(held, axis=0), strict=True))
