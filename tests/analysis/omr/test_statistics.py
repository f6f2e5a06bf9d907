"""The intervals, the exponential tests and the likelihoods, each against its own truth."""

import numpy as np
import pytest
from scipy import stats

from analysis.omr import LatencyFit
from analysis.omr._exponential import ks_distance, ks_p, lilliefors_p
from analysis.omr._intervals import PARAMETERS, fit_fish, fit_population
from analysis.omr._likelihood import Trials, log_likelihood
from analysis.omr._trials import r_squared
from tests.analysis.omr.simulate import PAPER

SPEEDS = np.arange(1.0, 31.0)


def covers(estimate):
    intervals = estimate.intervals(0.95)
    return [
        intervals[name][0] <= true <= intervals[name][1]
        for name, true in zip(PARAMETERS, PAPER, strict=True)
    ]


def test_the_populations_intervals_cover_the_truth_as_often_as_they_claim():
    rng = np.random.default_rng(0)
    fish, speeds = np.repeat(np.arange(100), 30), np.tile(SPEEDS, 100)
    estimates = [
        fit_population(fish, speeds, rng.gamma(2, LatencyFit()(speeds) / 2), 200, rng)
        for _ in range(40)
    ]
    assert np.mean([covers(e) for e in estimates], axis=0).min() >= 0.85
    assert max(np.ptp(e.intervals(0.95)["alpha"]) for e in estimates) < 0.2


def test_a_fishs_intervals_cover_the_truth():
    rng, speeds = np.random.default_rng(0), np.tile(SPEEDS, 2)
    drawn = rng.exponential(LatencyFit()(speeds), (100, 60))
    covered = [covers(fit_fish(speeds, latencies, 200, rng)) for latencies in drawn]
    assert np.mean(covered, axis=0).min() >= 0.85


def test_an_interval_surrounds_its_estimate_however_exact_the_data():
    rng = np.random.default_rng(0)
    estimate = fit_fish(SPEEDS, LatencyFit()(SPEEDS) * rng.normal(1, 1e-4, 30), 200, rng)
    assert all(covers(estimate))
    low, high = estimate.intervals(0.95)["gamma"]
    assert low < estimate.fit.gamma < high < 1.002 * low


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
    [(None, stats.expon(scale=2)), (0.25, stats.invgauss(0.25, scale=8))],
    ids=["poisson", "integrator"],
)
def test_a_trial_without_response_counts_as_censored(variance, law):
    times, responded = np.array([1.0, 3.0, 4.0]), np.array([True, True, False])
    trials = Trials(np.full(3, 5.0), np.zeros(3), times, responded, 0.25, 1e-12)
    expected = law.logpdf(times[:2]).sum() + law.logsf(4.0) - 3 * law.logsf(0.25)
    assert log_likelihood(trials, 2.0, 0.0, 0.3, variance) == pytest.approx(expected)


def test_r_squared_is_not_bounded_below():
    assert r_squared([1, 2, 3], [1, 2, 3]) == 1
    assert r_squared([1, 2, 3, np.nan], [3, 2, 1, 5]) == pytest.approx(-3)
    assert np.isnan(r_squared([2, 2], [1, 3]))
