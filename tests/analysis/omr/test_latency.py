import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from analysis.omr import fit_latency, mean_latency_s

SPEEDS = np.arange(1.0, 31.0)


def test_the_default_curve_is_the_papers():
    assert mean_latency_s(15.0) == pytest.approx(1.613, abs=5e-4)
    assert mean_latency_s(np.array([0.0, 1e3])) == pytest.approx([4.501, 1.579])


def test_exact_data_give_back_their_parameters():
    fit = fit_latency(SPEEDS, mean_latency_s(SPEEDS, 1.892, 6.921, 0.754))
    assert (fit.alpha, fit.beta, fit.gamma) == pytest.approx((1.892, 6.921, 0.754), rel=1e-4)
    assert not fit.at_limit


def test_noisy_data_give_scipys_least_squares_fit():
    speeds = np.tile(SPEEDS, 20)
    latencies = np.random.default_rng(0).exponential(mean_latency_s(speeds))
    expected, _ = curve_fit(mean_latency_s, speeds, latencies, p0=(1.5, 3, 0.3))
    fit = fit_latency(speeds, latencies)
    assert (fit.alpha, fit.beta, fit.gamma) == pytest.approx(expected, rel=1e-3)


def test_there_is_no_fit_until_three_speeds_have_a_response():
    assert fit_latency([], []) is None
    assert fit_latency([1, 2, 3, 3], [2.0, 1.0, None, np.nan]) is None


def test_latencies_that_rise_with_speed_give_a_flat_flagged_curve():
    fit = fit_latency([1, 2, 3], [1.0, 2.0, 3.0])
    assert (fit.alpha, fit.beta, fit.at_limit) == (2.0, 0.0, True)


@given(st.lists(st.tuples(st.integers(0, 300), st.floats(0, 30)), max_size=12))
def test_any_trials_give_a_finite_positive_curve(trials):
    speeds = [speed / 10 for speed, _ in trials]
    fit = fit_latency(speeds, [latency for _, latency in trials])
    if len(set(speeds)) < 3:
        assert fit is None
    else:
        assert np.all(np.isfinite(fit(SPEEDS)) & (fit(SPEEDS) > 0))
