import numpy as np
import pytest

from analysis._eyes import ConvergenceDetector, SaccadeSettings, detect_saccades
from tests.analysis.eyes.traces import nystagmus, step

RATES = [10, 30, 100, 500, 1000]


@pytest.mark.parametrize("fps", RATES)
@pytest.mark.parametrize(("slow_deg_s", "noise_deg"), [(8, 0.5), (-25, 1.0), (3, 0.05)])
def test_every_saccade_is_found_once_at_any_rate(fps, slow_deg_s, noise_deg):
    times_s, left, right, resets_s = nystagmus(fps, slow_deg_s, noise_deg)
    found = detect_saccades(times_s, left, right)
    assert [s.time_s for s in found] == pytest.approx(resets_s, abs=max(0.6 / fps, 0.015))
    assert np.mean([s.amplitude_deg for s in found]) == pytest.approx(-1.3 * slow_deg_s, rel=0.1)


@pytest.mark.parametrize("fps", RATES)
@pytest.mark.parametrize("noise_deg", [0.0, 0.3, 3.0])
def test_noise_glitches_and_reversals_are_not_saccades(fps, noise_deg):
    times_s = np.arange(0, 30, 1 / fps)
    path_deg = 12 * np.abs(times_s % 6 - 3)
    path_deg[np.searchsorted(times_s, [4.5, 13.6])] += 25
    eyes = path_deg + np.random.default_rng(1).normal(0, noise_deg, (2, len(times_s)))
    assert not detect_saccades(times_s, *eyes)


def test_a_saccade_soon_after_a_reversal_and_one_with_a_drift_after_it():
    times_s = np.arange(0, 8, 0.01)
    path_deg = 30 * np.clip(times_s - 2, 0, 1) - 20 * step(times_s, 2.25)
    path_deg += 25 * step(times_s, 6) * (0.6 + 0.4 * np.exp(-np.maximum(times_s - 6, 0) / 0.4))
    found = detect_saccades(times_s, path_deg, path_deg)
    assert [s.time_s for s in found] == pytest.approx([2.25, 6], abs=0.02)


def test_a_turned_head_and_a_long_loss_of_the_eyes_are_not_saccades():
    times_s = np.arange(0, 4, 0.01)
    jump_deg = 10 * step(times_s, 2)
    assert len(detect_saccades(times_s, jump_deg, jump_deg)) == 1
    assert not detect_saccades(times_s, jump_deg, jump_deg, jump_deg)
    assert not detect_saccades(times_s, np.where(abs(times_s - 2) < 0.4, np.nan, jump_deg), 0.0)


@pytest.mark.parametrize("fps", [10, 500])
@pytest.mark.parametrize(("hunting_deg", "fixed_deg"), [(70, None), (60, 45)])
def test_convergence_is_timed_at_any_rate(fps, hunting_deg, fixed_deg):
    times_s = np.arange(0, 40, 1 / fps)
    vergence = np.where(times_s % 10 >= 7, hunting_deg, 20.0)
    vergence += np.random.default_rng(2).normal(0, 2, len(times_s))
    detector = ConvergenceDetector(SaccadeSettings(convergence_deg=fixed_deg))
    found = [*filter(None, map(detector.update, times_s, vergence)), detector.finish()]
    assert [c.start_s for c in found] == pytest.approx([7, 17, 27, 37], abs=1.1 / fps)
    assert [c.end_s for c in found] == pytest.approx([10, 20, 30, 40], abs=1.1 / fps)


@pytest.mark.parametrize(("modes_deg", "expected_deg"), [((28, 52), 40), ((30, 30), 50)])
def test_the_threshold_moves_to_the_larvas_own_trough(modes_deg, expected_deg):
    times_s = np.arange(0, 60, 0.02)
    vergence = np.where(times_s % 10 < 7, *modes_deg) + np.random.default_rng(3).normal(0, 3, 3000)
    detector = ConvergenceDetector()
    for sample in zip(times_s, vergence, strict=True):
        detector.update(*sample)
    assert detector.threshold_deg == pytest.approx(expected_deg, abs=2.5)
