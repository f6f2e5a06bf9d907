"""The intervals, the exponential tests and the likelihoods, each against its own truth."""

import numpy as np
import pytest
from scipy import stats

from analysis.omr import LatencyFit
from analysis.omr._exponential import ks_distance, ks_p, lilliefors_p
from analysis.omr._intervals import Latencies, fit_by_likelihood, fit_fish
from analysis.omr._likelihood import Fish, Trials, log_likelihoods
from analysis.omr._trials import r_squared
from tests.analysis.omr.coverage import lone_fish, population
from tests.analysis.omr.varied_fish import study

SPEEDS = np.arange(1.0, 31.0)


def test_the_intervals_of_three_fish_that_differ_cover_the_truth():
    # 100 studies at a true 95% fall below 88 once in 700 times.
    assert min(population("poisson", 3, 100).values()) >= 0.88


def test_a_lone_fishs_intervals_and_band_cover_the_truth():
    assert min(lone_fish("poisson", 50).values()) >= 0.84


def test_an_interval_surrounds_its_estimate_however_exact_the_data():
    latencies = LatencyFit()(SPEEDS) * np.random.default_rng(0).normal(1, 1e-4, 30)
    estimate = fit_fish(Latencies(SPEEDS, latencies, np.ones(30), np.ones(30, bool)))
    low, high = estimate.intervals(0.95)["gamma"]
    assert low < 0.296 < high < 1.002 * low
    assert low <= estimate.fit.gamma <= high


def test_by_likelihood_a_fishs_curve_keeps_off_the_bounds_that_least_squares_runs_into():
    fish = study(np.random.default_rng(0), fish=40, spread=0, delay_s=0, lapse=0).groupby("fish")
    limits = [
        (
            fit_fish(Latencies(v.to_numpy(), t.to_numpy(), t.notna().to_numpy() * 1.0, t > 0)).fit,
            fit_by_likelihood(v, t.fillna(30), t.notna()).fit,
        )
        for v, t in ((own["v0_mm_s"], own["observed_s"]) for _, own in fish)
    ]
    squares, likelihood = np.sum([[fit.at_limit for fit in fits] for fits in limits], axis=0)
    assert likelihood <= 1 < squares


def test_by_likelihood_a_short_timeout_does_not_shorten_the_curve():
    trials = study(np.random.default_rng(0), fish=60, spread=0, delay_s=0, lapse=0)
    estimate = fit_by_likelihood(
        trials["v0_mm_s"], trials["observed_s"].clip(upper=2.5), trials["latency_s"] < 2.5
    )
    assert estimate.fit(15.0) == pytest.approx(1.613, rel=0.1)
    assert fit_by_likelihood([1, 2, 3, 4], [1, 1, 1, 1], [True] * 4) is None


def test_the_papers_test_is_scipys():
    sample = np.random.default_rng(0).gamma(3, size=10)
    expected = stats.kstest(sample, "expon", args=(0, sample.mean()))
    assert ks_distance(sample) == pytest.approx(expected.statistic)
    assert ks_p(ks_distance(sample), 10) == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("n", [10, 200])
def test_only_lilliefors_rejects_true_exponentials_at_the_stated_level(n):
    distances = ks_distance(np.random.default_rng(7).exponential(2, (4000, n)))
    assert np.mean([lilliefors_p(d, n) < 0.05 for d in distances]) == pytest.approx(0.05, abs=0.012)
    assert np.mean(distances > stats.kstwo.isf(0.05, n)) < 0.015


def test_lilliefors_p_keeps_falling_past_the_simulated_range():
    p = [lilliefors_p(distance, 10) for distance in np.linspace(0.2, 0.9, 30)]
    assert np.all(np.diff(p) < 0)
    assert 0 < p[-1] < 1e-8


@pytest.mark.parametrize(
    ("variance", "law"),
    [(np.nan, stats.expon(0.5, 2)), (0.25, stats.invgauss(0.25, 0.5, 8))],
    ids=["poisson", "integrator"],
)
def test_a_trial_without_response_is_censored_or_a_lapse(variance, law):
    times, responded = np.array([1.0, 3.0, 4.0]), np.array([True, True, False])
    trials = Trials(np.full(3, 5.0), np.zeros(3), times, responded, 0.6, 1e-12)
    expected = np.log([*0.8 * law.pdf(times[:2]), 0.2 + 0.8 * law.sf(4.0)])
    expected -= np.log(0.2 + 0.8 * law.sf(0.6))
    fish = Fish(2.0, 0.0, 0.3, 0.5, 0.2, 1e-12, variance, 1e-3)
    assert log_likelihoods(trials, fish) == pytest.approx(expected)


def test_r_squared_is_not_bounded_below():
    assert r_squared([1, 2, 3], [1, 2, 3]) == 1
    assert r_squared([1, 2, 3, np.nan], [3, 2, 1, 5]) == pytest.approx(-3)
    assert np.isnan(r_squared([2, 2], [1, 3]))
