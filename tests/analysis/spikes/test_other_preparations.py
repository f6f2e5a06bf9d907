"""Signals unlike the rig's own: wideband, in other units, or with no spikes at all."""

import numpy as np
import pytest
from scipy.signal import butter, fftconvolve, sosfilt

from tests.voltages import RATE_HZ, detected, f1

SIZE = round(8 * RATE_HZ)
LAGS_MS = np.arange(round(0.1 * RATE_HZ)) / RATE_HZ * 1000 - 2
SPIKE = 0.33 * np.exp(-(((LAGS_MS - 0.55) / 0.42) ** 2)) - np.exp(-((LAGS_MS / 0.23) ** 2))
SYNAPTIC = (LAGS_MS > 0) * (np.exp(-np.abs(LAGS_MS) / 15) - np.exp(-np.abs(LAGS_MS) / 0.7))
TIMES_S = 0.1 + np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 60))


def noise(below_hz, seed=1):
    white = np.random.default_rng(seed).normal(size=SIZE)
    found = sosfilt(butter(2, below_hz, fs=RATE_HZ, output="sos"), white)
    return found / found.std()


def trace(shape, times_s=TIMES_S):
    train = np.bincount(np.round((times_s - 0.002) * RATE_HZ).astype(int), minlength=SIZE)
    return 1e-5 * (noise(5000) + fftconvolve(train, shape)[:SIZE])


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(("field_v", "below_hz"), [(5e-4, 20), (2e-3, 8), (1e-4, 60)])
def test_field_potentials_hide_no_spike(field_v, below_hz, whole):
    found = detected(trace(14 * SPIKE) + field_v * noise(below_hz, seed=2), whole=whole)
    assert f1(TIMES_S, found.times_s) > 0.97
    assert not found.problems


def test_a_cell_lost_in_the_noise_is_not_passed_off_as_silent():
    assert "stands clear" in detected(trace(3 * SPIKE), whole=True).problems["silent"]


@pytest.mark.parametrize("gain", [2, 20, 1e6])
def test_synaptic_potentials_are_no_spikes_at_any_gain(gain):
    found = detected(gain * (5 * trace(100 * SYNAPTIC) - 0.065), whole=True)
    assert not len(found.times_s)


@pytest.mark.parametrize("sign", [1, -1])
def test_synaptic_potentials_with_no_resting_level_are_warned_of(sign):
    assert "lingers" in detected(sign * trace(100 * SYNAPTIC), whole=True).problems


def test_a_few_stimuli_are_like_clockwork_and_a_pacemaker_is_not():
    stimuli = detected(trace(50 * SPIKE, np.arange(0.5, 8)), whole=True)
    assert "at 1 Hz" in stimuli.problems["clockwork"]
    paced_s = np.cumsum(np.random.default_rng(0).normal(0.025, 0.001, 300))
    pacemaker = detected(trace(14 * SPIKE, paced_s), whole=True)
    assert f1(paced_s, pacemaker.times_s) > 0.99
    assert not pacemaker.problems


@pytest.mark.parametrize("size", [40, 400])
def test_a_fast_train_of_large_pulses_is_not_taken_for_the_cell(size):
    pulse = -LAGS_MS / 0.2 * np.exp(0.5 - (LAGS_MS / 0.2) ** 2 / 2)
    pulses_v = trace(size * pulse, np.arange(0.01, 7.9, 0.0311)) - trace(0 * pulse)
    found = detected(trace(14 * SPIKE) + pulses_v, whole=True)
    assert f1(TIMES_S, found.times_s) > 0.85
    assert "pulses" in found.problems


def test_rounded_stimuli_on_a_membrane_are_not_counted_unsaid():
    stimulus = np.exp(-((LAGS_MS / 0.12) ** 2)) - 0.6 * np.exp(-(((LAGS_MS - 0.3) / 0.15) ** 2))
    stimuli_v = trace(3000 * stimulus, TIMES_S[::2] + 0.01) - 0.065
    assert "brief" in detected(stimuli_v, whole=True).problems
    cell_v = trace(6000 * np.exp(-((LAGS_MS / 0.6) ** 2)))
    assert f1(TIMES_S, detected(cell_v + stimuli_v, whole=True).times_s) == 1


def test_a_wide_drift_is_no_change_of_gain():
    drift_v = 0.1 * np.sin(2 * np.arange(SIZE) / RATE_HZ) - 0.065
    found = detected(trace(6000 * np.exp(-((LAGS_MS / 0.6) ** 2))) + drift_v, whole=True)
    assert f1(TIMES_S, found.times_s) > 0.99
