"""The simulated larva's slip, change of light and escape, as the camera films them."""

import numpy as np
import pytest
from scipy import ndimage

from tests.hardware.cameras.test_sim import started


def filmed(**larva):
    camera = started(width_px=200, height_px=160, larva={"spontaneous_hz": 0, **larva})
    return np.array([camera.read(1).pixels.astype(float) for _ in range(4)])


def test_each_mishap_shows_from_its_own_time():
    plain = filmed()
    frames = filmed(slip_at_s=0.005, slip_px=(-6, 9), light_at_s=0.01, leave_at_s=0.015)
    assert np.array_equal(frames[0], plain[0])
    eyes_px = [np.array(ndimage.center_of_mass((30 - frame).clip(0))) for frame in frames[:2]]
    assert eyes_px[1] - eyes_px[0] == pytest.approx((9, -6), abs=0.5)
    assert frames[2].mean() / frames[1].mean() == pytest.approx(0.4, abs=0.01)
    assert frames[2].min() < 20 < 40 < frames[3].min()


def test_a_larva_that_has_left_swims_out_of_sight():
    camera = started(width_px=200, height_px=160, larva={"spontaneous_hz": 10, "leave_at_s": 0})
    assert min(camera.read(1).pixels.min() for _ in range(100)) > 100
    assert camera.larva.bouts
