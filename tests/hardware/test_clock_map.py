import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware._clock_map import ClockMap
from tests.hardware.standins.drifting import (
    camera_errors_s,
    daq_errors_s,
    delay_s,
    misalignment_s,
)


def test_clocks_drifting_apart_stay_aligned_within_a_millisecond_for_an_hour():
    camera, daq = camera_errors_s(3600, 20, +100), daq_errors_s(3600, 0.1, -100)
    assert misalignment_s(camera, daq).max() < 1e-3
    assert np.abs(camera[:, 1]).max() < 1e-3
    assert np.abs(daq[:, 1]).max() < 1e-3


def test_without_a_latch_the_readout_remains_as_a_constant_that_can_be_given():
    errors_s = camera_errors_s(200, 50, -100, latch=False)[50:, 1]
    assert errors_s == pytest.approx(0.004, abs=5e-4)
    errors_s = camera_errors_s(200, 50, -100, latch=False, transfer_ms=4)[50:, 1]
    assert errors_s == pytest.approx(0, abs=5e-4)


def test_it_follows_a_drift_that_changes_as_the_room_warms():
    clock_map, rng, errors_s = ClockMap(), random.Random(0), []
    for device_s in np.arange(0, 1800, 0.1).tolist():
        true_s = 5 + device_s * (1 + 50e-6 * device_s / 1800)  # From 0 to 100 ppm.
        arrival_s = true_s + delay_s(rng)
        clock_map.observe(device_s, arrival_s)
        errors_s.append(clock_map.to_session(device_s, arrival_s) - true_s)
    assert np.abs(errors_s[100:]).max() < 1e-3
    assert clock_map.drift == pytest.approx(100e-6, abs=10e-6)


@given(st.lists(st.tuples(st.floats(1e-4, 3), st.floats(1e-6, 3)), min_size=2, max_size=60))
def test_times_never_run_backwards_nor_pass_their_arrival(steps):
    clock_map, times_s = ClockMap(), []
    for device_s, arrival_s in np.cumsum(steps, axis=0):
        clock_map.observe(device_s, arrival_s)
        times_s.append(clock_map.to_session(device_s, arrival_s))
        assert times_s[-1] <= arrival_s
    assert np.all(np.diff(times_s) > 0)
