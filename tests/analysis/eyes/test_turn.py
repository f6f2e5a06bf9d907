import numpy as np
import pytest

from analysis._eyes import HeadTurn


def told_deg(turn_deg, fps):
    """Nystagmus and convergence for 2 minutes swing the line by 5°. The head turns at 60 s."""
    times_s = np.arange(0, 120, 1 / fps)
    gaze_deg = 20 * np.sign(np.sin(times_s / 5)) * (times_s / 3 % 1) + 10 * np.sin(times_s / 9)
    half_vergence_deg = 10 + 15 * (times_s % 17 < 4)
    noise_deg = np.random.default_rng(0).normal(0, 0.7, (3, len(times_s)))
    own_deg = [gaze_deg + half_vergence_deg, gaze_deg - half_vergence_deg, gaze_deg / 6]
    watch, seen = HeadTurn(), own_deg + noise_deg + turn_deg * (times_s > 60)
    found = np.array([watch.update(*sample) for sample in zip(times_s, *seen, strict=True)])
    return times_s[found != 0], found[found != 0]


@pytest.mark.parametrize("fps", [10, 200])
def test_the_eyes_own_movements_are_no_turn(fps):
    assert not len(told_deg(0, fps)[0])


@pytest.mark.parametrize("turn_deg", [3, -3, 8])
def test_a_turn_smaller_than_the_eyes_own_effect_is_measured(turn_deg):
    times_s, found_deg = told_deg(turn_deg, 50)
    assert 60 < times_s[0] < 65
    assert found_deg[0] == pytest.approx(turn_deg, abs=1)
