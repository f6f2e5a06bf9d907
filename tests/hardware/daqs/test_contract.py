"""What the engine relies on, for every DAQ."""

import json
from itertools import pairwise

import numpy as np
import pytest

from hardware._daqs import DaqSettings
from hardware._devices import DeviceError
from rig._contracts._clock import RealClock
from tests.hardware.standins.driving import create, read_some, read_until
from tests.hardware.standins.ni import HOOK, Board

NI = {
    "driver": "nidaqmx",
    "channels": [{"name": "cell", "input": "ai0"}],
    "analog_outputs": ["ao0", "ao1"],
    "digital_outputs": ["port0/line0"],
}


@pytest.fixture
def clock():
    return RealClock()


@pytest.fixture(params=["sim", "nidaqmx"])
def daq(request, monkeypatch, clock):
    """With `levels()`: the first two analog outputs and the first digital, at the terminals."""
    if request.param == "sim":
        daq = create(DaqSettings, {"driver": "sim", "buffer_s": 60}, clock, "electric-fish")
        daq.levels = lambda: [*daq.outputs_v[:2], daq.outputs_v[2] > 0]
    else:
        board = Board()
        monkeypatch.setattr(HOOK, lambda *args: board)
        daq = create(DaqSettings, NI, clock)
        daq.levels = lambda: list(board.outputs.values())
    yield daq
    daq.close()


def test_it_describes_itself(daq):
    info = daq.open()
    assert info.rate_hz == 25_000
    assert (info.channels[0].role, info.channels[0].range_v) == ("electrode", 10)
    assert (info.analog_outputs, info.triggered) == (2, False)
    assert info.digital_outputs >= 1
    json.dumps(dict(info.details), allow_nan=False)


def test_blocks_follow_each_other_without_gap_or_overlap(daq, clock):
    info = daq.open()
    clock.restart()
    daq.start()
    blocks = read_some(daq, 50)
    assert blocks[0].first_sample == 0
    assert blocks[0].time_s >= 0
    for block, following in pairwise(blocks):
        channels, count = block.volts.shape
        assert (channels, block.volts.dtype) == (len(info.channels), np.float32)
        assert following.first_sample == block.first_sample + count
        assert following.time_s == pytest.approx(block.time_s + count * block.period_s, abs=1e-9)
        assert block.time_s + (count - 1) * block.period_s <= block.arrival_s <= clock.now()
    assert np.median([block.period_s for block in blocks]) == pytest.approx(4e-5, rel=1e-2)


def test_a_read_gives_up_when_no_block_is_ready(daq):
    daq.open()
    daq.start()
    read_until(daq, lambda blocks: daq.read(0.0) is None)


def test_outputs_are_independent_and_closing_zeroes_them(daq):
    daq.open()
    daq.start()
    daq.set_analog(1, -2.5)
    daq.set_analog(0, 1.0)
    daq.set_digital(0, True)
    assert daq.levels() == [1.0, -2.5, True]
    daq.close()
    assert daq.levels() == [0, 0, False]


@pytest.mark.parametrize(("output", "volts"), [(2, 1.0), (-1, 1.0), (0, 10.5), (0, float("nan"))])
def test_an_impossible_output_is_refused(daq, output, volts):
    daq.open()
    daq.start()
    with pytest.raises(DeviceError):
        daq.set_analog(output, volts)
    with pytest.raises(DeviceError, match="digital output 99"):
        daq.set_digital(99, True)
    assert daq.levels() == [0, 0, False]


@pytest.mark.parametrize("steps", [[], ["open"], ["open", "start"]], ids=len)
def test_it_closes_at_any_stage_and_twice(daq, steps):
    for step in steps:
        getattr(daq, step)()
    daq.close()
    daq.close()
    assert not any(daq.levels())
