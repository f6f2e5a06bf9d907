import math

import numpy as np
import pytest
from scipy.integrate import quad

from analysis import InputError
from analysis.omr import EdgeCounter, LatencyFit, SpeedProfile, mean_latency_s, predict
from analysis.omr._latency import integrated_rate
from analysis.omr._retina import fit_edge_counter
from tests.analysis.omr.simulate import latencies

MODELS = ("integrator", "noisy_integrator", "poisson")


@pytest.mark.parametrize(
    ("ramp", "paper", "computed", "failures"),
    [
        ((15, 0), (1.61, 1.63, 1.60), (1.613, 1.613), 0),
        ((0, 1.6), (3.02, 2.98, 2.72), (3.016, 2.725), 0),
        ((10, -1.6), (1.82, 1.87, 1.53), (1.818, 1.526), 0.069),
    ],
)
def test_the_means_are_those_of_the_papers_figure_2(ramp, paper, computed, failures):
    predictions = [predict(model, SpeedProfile.ramp(*ramp)) for model in MODELS]
    means = [prediction.mean_latency_s for prediction in predictions]
    assert means == pytest.approx(paper, abs=0.05)
    assert means[::2] == pytest.approx(computed, abs=0.005)
    assert predictions[2].failure_fraction == pytest.approx(failures, abs=0.001)


@pytest.mark.parametrize("ramp", [(0.0, 0.8), (10.0, -2.0)])
@pytest.mark.parametrize(
    "model", ["poisson", "noisy_integrator", "leaky_integrator", "noisy_leaky_integrator"]
)
def test_predictions_match_a_step_by_step_simulation(model, ramp):
    count, step_s, leak = 3000, 0.01, 0.2 * ("leaky" in model)
    v0, accel = (np.full(count, value) for value in ramp)
    drawn = latencies(model, v0, accel, np.random.default_rng(1), step_s=step_s, leak=leak)
    profile = SpeedProfile.ramp(*ramp, step_s=step_s)
    prediction = predict(model, profile, leak_per_s=leak, compensate_leak=False)
    error_s = 4 * np.nanstd(drawn) / math.sqrt(count) + step_s
    assert prediction.mean_latency_s == pytest.approx(np.nanmean(drawn), abs=error_s)
    assert prediction.failure_fraction == pytest.approx(np.isnan(drawn).mean(), abs=0.02)


@pytest.mark.parametrize("leak", [0.0, 0.2, 1.0])
def test_a_compensated_leak_keeps_the_latency_at_constant_speed(leak):
    prediction = predict("leaky_integrator", SpeedProfile.ramp(3, 0), leak_per_s=leak)
    assert prediction.mean_latency_s == pytest.approx(mean_latency_s(3.0), abs=1e-3)


def test_an_integrator_that_leaks_faster_than_it_fills_never_responds():
    silent = predict("leaky_integrator", SpeedProfile.ramp(1, 0), None, 1.0, False)
    assert math.isnan(silent.mean_latency_s)
    assert silent.failure_fraction == 1


def test_any_speed_profile_can_be_given():
    curve = LatencyFit(1.0, 3.0, 50.0)  # 4 s at rest, 1 s in motion
    step = SpeedProfile.through([0, 2, 2, 10], [0, 0, 20, 20])
    assert predict("integrator", step, curve).mean_latency_s == pytest.approx(2.5, abs=0.002)
    assert predict("poisson", step, curve).failure_fraction == pytest.approx(
        math.exp(-8.5), rel=0.01
    )


@pytest.mark.parametrize(
    ("times", "speeds"),
    [([0], [1]), ([1, 2], [1, 1]), ([0, 2, 1], [1, 1, 1]), ([0, 1], [1, -1]), ([0, 1], [1, None])],
)
def test_an_impossible_profile_is_refused(times, speeds):
    with pytest.raises(InputError, match="speed profile"):
        SpeedProfile.through(times, speeds)


@pytest.mark.parametrize(("v0", "accel"), [(5.0, 0.0), (0.0, 1.3), (10.0, -2.0)])
def test_the_closed_form_of_the_integrated_rate_is_its_integral(v0, accel):
    expected, _ = quad(lambda t: 1 / mean_latency_s(v0 + accel * t), 0, 4)
    _, drive = integrated_rate(*np.array([[4.0], [v0], [accel]]), 1.579, 2.922, 0.296)
    assert drive == pytest.approx(expected)


def test_the_edge_counter_follows_the_papers_equations():
    size, dwell, threshold, s, v, f = 0.05, 0.03, 100.0, 5.0, 20.0, 1 / 4
    limit = math.acos(math.sqrt(s * f * size))
    least = math.acos(math.sqrt(size * s / (v * dwell)))
    expected = threshold / (2 * v * f * s * (math.tan(limit) - math.tan(least)))
    assert EdgeCounter(size, dwell, threshold, s).latency_s(v, 1 / f) == pytest.approx(expected)


def test_the_edge_counter_is_slow_for_wide_slow_gratings_and_blind_to_thin_fast_ones():
    counter = EdgeCounter()
    assert np.all(np.diff(counter.latency_s(2, [2, 5, 10, 20])) > 0)
    assert counter.latency_s(40, 1) == math.inf


def test_the_edge_counters_parameters_are_recovered():
    speeds, periods = (a.ravel() for a in np.meshgrid([2.0, 5, 10, 20, 30], [2.0, 4, 8, 16]))
    true = EdgeCounter(0.08, 0.04, 70.0).latency_s(speeds, periods)
    fit = fit_edge_counter(speeds, periods, true, 5.0)
    assert (fit.detector_rad, fit.dwell_s, fit.threshold) == pytest.approx((0.08, 0.04, 70), 0.01)
