import numpy as np
import pytest

from analysis._turning import Integrator, Swimmer, SwimSettings, fit_integrator


@pytest.mark.parametrize("fps", [200, 1000])
@pytest.mark.parametrize(("bend_rad", "mirrored"), [(0.0, False), (0.2, False), (0.2, True)])
def test_a_bend_turns_and_beats_do_not_wherever_the_tail_rests(fps, bend_rad, mirrored):
    swimmer, steps = Swimmer(SwimSettings(mm_s_per_rad=50, mirrored=mirrored)), []
    for time_s in np.arange(0, 2, 1 / fps).round(6):
        swimming = 1 <= time_s < 1.2
        angle_rad = 0.3 + swimming * (bend_rad + 0.5 * np.sin(2 * np.pi * 25 * (time_s - 1)))
        noticed = swimming and time_s >= 1.015
        steps.append(swimmer.update(time_s, angle_rad, 0.4, 1.0 if noticed else None))
    (swim,) = swimmer.swims
    expected_deg = np.degrees(10 * bend_rad * 0.2) * (-1 if mirrored else 1)
    assert swim.turn_deg == pytest.approx(expected_deg, abs=0.01)
    assert swim.distance_mm == pytest.approx(50 * 0.4 * 0.185)
    assert np.sum(steps, axis=0) == pytest.approx([swim.distance_mm, np.radians(swim.turn_deg)])


def test_the_integrator_is_recovered_from_a_stepwise_simulation():
    random, step_s, trials = np.random.default_rng(0), 0.02, 1500
    coherence, times_s = np.array([0, 0.25, 0.5, 1]), np.arange(0.01, 5, step_s)
    x, counts = random.normal(0, 0.25, (4, trials)), []
    for _ in times_s:
        x += (coherence[:, None] - x) * step_s / 0.8
        x += 0.25 * np.sqrt(2 * step_s / 0.8) * random.normal(size=x.shape)
        beyond = np.abs(x) > 0.4
        bouts = random.random(x.shape) < np.where(beyond, 2, 0.8) * step_s
        agree = random.random(x.shape) < np.where(beyond, np.where(x > 0, 0.85, 0.15), 0.5)
        counts.append([(bouts & agree).sum(1), (bouts & ~agree).sum(1), [trials * step_s] * 4])
    counts = np.transpose(counts, (1, 2, 0)).reshape(3, -1)
    found = fit_integrator(np.repeat(coherence, len(times_s)), np.tile(times_s, 4), counts)
    assert found == pytest.approx(Integrator(0.8, 0.25, 0.4, 0.8, 2, 0.85), rel=0.15)
