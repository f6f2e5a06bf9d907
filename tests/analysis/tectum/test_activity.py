import numpy as np
import pytest
from scipy.signal import lfilter

from analysis.tectum._activity import decompose, responsiveness, usable

RATE_HZ, FRAMES = 7.28, 6000
SPIKES = np.arange(200, FRAMES, 290)


def recording(decay_s=3.0):
    """A trace, and its baseline."""
    drive = np.zeros(FRAMES)
    drive[SPIKES] = 1.0
    calcium = lfilter([1], [1, -np.exp(-1 / (RATE_HZ * decay_s))], drive)
    baseline = np.linspace(1.2, 0.8, FRAMES) + 0.05 * np.sin(np.arange(FRAMES) / 400)
    noise = np.random.default_rng(0).normal(0, 0.05, FRAMES)
    return 300 * (baseline + calcium + noise), 300 * baseline


@pytest.mark.parametrize("decay_s", [1.8, 3.0, 4.5])
def test_finds_the_drifting_baseline_and_each_transient(decay_s):
    trace, true = recording(decay_s)
    signal, baseline, active = decompose(trace, RATE_HZ)
    np.testing.assert_allclose(signal + baseline, trace / trace.mean())
    assert np.abs(baseline - true / trace.mean()).max() < 0.04
    assert active[SPIKES].all()
    assert active.sum() <= len(SPIKES) + 5


def test_missing_frames_are_bridged():
    trace, true = recording()
    trace[1000:1050] = np.nan
    signal, baseline, active = decompose(trace, RATE_HZ)
    assert np.isnan(signal).sum() == 50
    assert not active[1000:1050].any()
    assert np.abs(baseline - true / np.nanmean(trace)).max() < 0.04


@pytest.mark.parametrize("trace", [[5, 5, 5, 5], [-1, -2, 1, 0], [np.nan] * 4, []])
def test_traces_that_cannot_be_normalised(trace):
    assert not usable(np.array(trace, float))


def test_responsiveness_is_the_published_formula():
    active, shown = np.random.default_rng(1).random((2, 500)) < [[0.1], [0.35]]
    x, s = 2.0 * active - 1, 2.0 * shown - 1
    expected = np.mean(x * s), x.mean() * s.mean() + 0.02 * x.std()
    assert responsiveness(active, shown, 0.02) == pytest.approx(expected)
    ncc, threshold = responsiveness(np.zeros(500, bool), shown, 0.02)
    assert not ncc > threshold
