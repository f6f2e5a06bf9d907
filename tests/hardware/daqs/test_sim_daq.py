import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hardware._daqs._sim import SimDaqSettings
from hardware._scene import Scene
from rig._contracts._clock import VirtualClock


def started(**chosen):
    clock = VirtualClock(math.inf)
    daq = SimDaqSettings(**chosen).create(clock, Scene(3, "electric-fish"))
    daq.open()
    daq.start()
    return daq, clock


def record(daq, samples):
    blocks = [daq.read(10)]
    while blocks[-1].first_sample < samples:
        blocks.append(daq.read(10))
    return np.hstack([block.volts for block in blocks])[:, :samples]


@settings(max_examples=10)
@given(st.floats(0.0005, 0.3))
def test_the_voltage_does_not_depend_on_the_blocks(block_s):
    usual = record(started()[0], 12_000)
    assert usual.min() < -0.25
    assert np.allclose(record(started(block_s=block_s)[0], 12_000), usual, atol=1e-6)


def test_samples_that_overflow_the_buffer_leave_a_gap_and_the_rest_keep_their_place():
    daq, clock = started(buffer_s=0.1)
    clock.sleep_until(0.505)
    block = daq.read(0)
    assert (block.first_sample, block.time_s) == (10_000, pytest.approx(0.4))
    assert np.allclose(block.volts, record(started()[0], 12_500)[:, 10_000:], atol=1e-6)


def test_the_sample_clock_drifts_and_waits_for_its_trigger():
    daq, _ = started(drift_ppm=100, trigger_after_s=3)
    assert daq.read(1) is None
    block = daq.read(10)
    assert (block.first_sample, block.time_s) == (0, 3)
    assert 1 / block.period_s == pytest.approx(25_002.5)


def test_an_output_changes_at_the_next_sample_and_inputs_clip():
    daq, clock = started(loopback=True, range_v=0.1)
    clock.sleep_until(0.00401)
    daq.set_digital(0, True)
    volts = daq.read(1).volts
    assert np.flatnonzero(volts[-1]).tolist() == list(range(101, 250))
    assert (volts.min(), volts.max()) == pytest.approx((-0.1, 0.1))
