import numpy as np
import pytest

from analysis._eyes import detect_saccades
from analysis._okr import (
    Epoch,
    GainSettings,
    ThresholdFit,
    find_epochs,
    fit_threshold,
    measure_epoch,
    slow_gain,
    slow_pieces,
)
from tests.analysis.eyes.traces import nystagmus, step


def gain(times_s, left, right, epoch):
    spans_s = [(s.start_s, s.end_s) for s in detect_saccades(times_s, left, right)]
    return slow_gain(
        times_s, left, slow_pieces(times_s, left, spans_s, epoch, GainSettings()), epoch
    )


@pytest.mark.parametrize("fps", [10, 30, 500])
@pytest.mark.parametrize(("speed_deg_s", "planted"), [(15, 0.5), (-40, 0.2), (10, -0.6), (10, 0)])
def test_steady_gain(fps, speed_deg_s, planted):
    times_s, left, right, _ = nystagmus(fps, planted * speed_deg_s, 0.2)
    left[::17] = np.nan
    found = gain(times_s, left, right, Epoch(0, 20, speed_deg_s))
    assert found.gain == pytest.approx(planted, abs=0.015)


@pytest.mark.parametrize(("fps", "noise_deg"), [(10, 1.0), (30, 2.0), (200, 3.0)])
@pytest.mark.parametrize("planted", [0.6, -0.6, 0])
def test_resets_that_noise_hides_do_not_lower_the_gain(fps, noise_deg, planted):
    *trace, resets_s = nystagmus(fps, planted * 15, noise_deg, duration_s=60)
    spans_s = [(s.start_s, s.end_s) for s in detect_saccades(*trace)]
    found = measure_epoch(trace, spans_s, Epoch(0, 60, 15), GainSettings())
    assert found["gain"] == pytest.approx(planted, abs=0.03)
    assert found["saccades"] == pytest.approx(len(resets_s) if planted else 0, abs=1)


def test_a_noisy_sinusoid_with_resets():
    times_s = np.arange(0, 60, 1 / 30)
    eye = 0.6 * 15 / (0.2 * np.pi) * np.sin(0.2 * np.pi * times_s - 0.2)
    eye -= 12 * step(times_s[:, None], np.arange(5, 60, 5)) @ (-1) ** np.arange(1, 12)
    eyes = eye + np.random.default_rng(0).normal(0, 2, (2, len(eye)))
    found = measure_epoch([times_s, *eyes], [], Epoch(0, 60, 15, 0.1), GainSettings())
    assert found["gain"] == pytest.approx(0.6, abs=0.03)
    assert found["saccades"] == pytest.approx(11, abs=1)


@pytest.mark.parametrize(("fps", "frequency_hz"), [(10, 0.1), (30, 0.5), (200, 0.125)])
def test_gain_and_lag_of_a_sinusoid_found_in_its_velocity(fps, frequency_hz):
    times_s = np.arange(0, 36, 1 / fps)
    turn = 2 * np.pi * frequency_hz * (times_s - 2)
    moving = (times_s >= 2) & (times_s < 34)
    (epoch,), other_s = find_epochs(times_s, 12 * np.sin(turn) * moving)
    assert (epoch.speed_deg_s, epoch.frequency_hz, other_s) == (12, frequency_hz, 0)
    eye = -0.6 * 12 / (2 * np.pi * frequency_hz) * np.cos(turn - np.radians(20))
    eye += 15 * step(times_s, 11)
    assert gain(times_s, eye, eye, epoch)[:2] == pytest.approx((0.6, 20), rel=0.03)


def test_epochs_in_a_measured_speed_with_steps_and_a_ramp():
    times_s = np.arange(0, 60, 0.05)
    velocity = np.repeat([0.0, 5, 7.5, -7.5, 0, 1], 200)
    velocity[1000:] = np.linspace(1, 40, 200)
    velocity *= np.random.default_rng(0).normal(1, 0.02, len(times_s))
    epochs, other_s = find_epochs(times_s, velocity)
    assert [e.start_s for e in epochs] == pytest.approx([10, 20, 30], abs=0.11)
    assert [e.speed_deg_s for e in epochs] == pytest.approx([5, 7.5, -7.5], rel=0.01)
    assert epochs[1].speed_deg_s == -epochs[2].speed_deg_s
    assert other_s == pytest.approx(10, abs=0.1)


def seen(cycles_deg, acuity, random):
    """Band-pass, and of another shape than the fitted one."""
    rise, fall = (
        np.minimum(cycles_deg / 0.03, 1),
        np.cos(np.pi / 2 * np.minimum(cycles_deg / acuity, 1)),
    )
    return 0.6 * rise * fall + random.normal(0, 0.02, np.shape(cycles_deg))


@pytest.mark.parametrize("acuity", [0.1, 0.16, 0.22])
def test_acuity_from_a_series_and_from_ten_chosen_trials(acuity):
    random = np.random.default_rng(4)
    series = np.repeat([0.022, 0.044, 0.067, 0.089, 0.111, 0.133, 0.156, 0.2, 0.25], 2)
    fixed = fit_threshold("cycles_deg", series, seen(series, acuity, random))
    levels, gains = [], []
    for _ in range(10):
        levels.append(ThresholdFit("cycles_deg", levels, gains, (0.04, 0.4)).next_level())
        gains.append(seen(levels[-1], acuity, random))
    for found in fixed, fit_threshold("cycles_deg", levels, gains):
        assert found.value == pytest.approx(acuity, rel=0.1)
        assert found.low < found.value < found.high


def test_the_threshold_of_contrast():
    contrasts = np.geomspace(0.01, 1, 9)
    found = fit_threshold("contrast", contrasts, 0.2 * np.maximum(np.log(contrasts / 0.05), 0))
    assert found.value == pytest.approx(0.05, rel=0.1)


def test_no_threshold_is_given_for_a_blind_larva_or_one_that_sees_everything():
    levels, random = np.geomspace(0.02, 0.2, 12), np.random.default_rng(5)
    blind = [fit_threshold("cycles_deg", levels, random.normal(0, 0.02, 12)) for _ in range(40)]
    assert np.isnan([found.value for found in blind]).mean() >= 0.95
    keen = fit_threshold("cycles_deg", levels, random.normal(0.5, 0.02, 12))
    assert "hardest level" in keen.problem
