"""The simulated larva's eyes, seen only through the camera's pixels."""

import numpy as np
import pytest

from analysis._eyes import EyeTracker, calibrate_eyes, detect_saccades
from hardware._cameras._sim import SimCameraSettings
from hardware._devices import DisplayedFrame
from hardware._scene import Scene
from rig._contracts._clock import VirtualClock
from stimuli import Prey, Windmill


def film(stimulus, duration_s, **larva):
    """The larva; and for each frame its time, its true angles and the tracked ones."""
    camera = SimCameraSettings(fps=60, larva=larva).create(VirtualClock(), Scene())
    camera.open()
    tracker, rows = EyeTracker(calibrate_eyes(camera.sample())), []
    camera.start()
    for number in range(60 * duration_s):
        time_s = number / 60
        camera.larva.see(DisplayedFrame(number, time_s, 1, time_s, 0.0, 0.0, False, stimulus))
        sample = tracker.track(camera.read(1.0).pixels)
        truth = camera.larva.eyes.angles_deg(time_s)
        rows.append((time_s, truth.real, truth.imag, *sample[:2]))
    return camera.larva, np.array(rows).T


@pytest.mark.parametrize("heading_deg", [0, 115])
def test_eyes_follow_stripes_and_reset(heading_deg):
    larva, (times_s, *angles) = film(Windmill(speed_deg_s=15), 12, heading_deg=heading_deg)
    errors_deg = np.subtract(angles[:2], angles[2:])
    assert np.abs(errors_deg.mean(axis=1)).max() < 1  # The head's edge lies behind each eye.
    assert errors_deg.std(axis=1).max() < 0.5
    assert np.median(np.diff(angles[0])) * 60 == pytest.approx(0.6 * 15, rel=0.01)
    found_s = [saccade.time_s for saccade in detect_saccades(times_s, *angles[2:])]
    assert len(found_s) >= 5
    assert found_s == pytest.approx([s for s in larva.eyes.saccades_s if s < 11.8], abs=0.02)


def test_prey_on_the_right_draws_convergence_and_a_turn_to_the_right():
    larva, (_, *angles) = film(Prey(), 4, hunt_hz=5)
    assert np.max(angles[2] - angles[3]) == pytest.approx(66, abs=3)
    assert larva.bouts[0].bias_rad < 0
