import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from nidaqmx.constants import Edge
from nidaqmx.errors import DaqError, DaqNotFoundError
from pydantic import ValidationError

from analysis import InputError
from hardware._daqs import DaqSettings
from hardware._devices import DeviceError
from rig._contracts._clock import RealClock
from tests.hardware.standins.driving import create, read_for_ever, read_some, read_until
from tests.hardware.standins.ni import HOOK, MODELS

CELL = {"name": "cell", "input": "ai0"}


@pytest.fixture
def make(board):
    made = []

    def make(clock=None, **keys):
        made.append(create(DaqSettings, {"driver": "nidaqmx", "channels": [CELL]} | keys, clock))
        return made[-1]

    yield make
    for daq in made:
        daq.close()
    assert board.tasks == []


def test_rate_range_and_terminal_mode_are_read_back(make):
    strobe = {"name": "strobe", "input": "Dev1/ai3", "role": "camera", "terminal": "rse"}
    info = make(rate_hz=30_000, channels=[CELL | {"range_v": 0.5}, strobe]).open()
    assert info.rate_hz == 20e6 / 667
    assert [(c.name, c.role, c.range_v) for c in info.channels] == [
        ("cell", "electrode", 1.0),
        ("strobe", "camera", 10.0),
    ]
    assert info.details["terminals"] == ["diff", "rse"]
    assert info.details["channel_lag_s"] == 4e-6
    assert info.details["buffer_samples"] >= 300_000


def test_every_sample_arrives_once_and_on_its_own_channel(make, board):
    def ramps(start_s, period_s, count):
        samples = round((start_s - board.input.started) / period_s) + np.arange(count)
        return np.array([samples, -samples]) * 1e-5

    board.signal = ramps
    daq = make(channels=[CELL, {"name": "other", "input": "ai1"}])
    daq.open()
    daq.start()
    volts = np.hstack([block.volts for block in read_some(daq, 20)])
    np.testing.assert_allclose(volts, np.outer([1e-5, -1e-5], range(volts.shape[1])), rtol=1e-6)


def test_sampling_waits_for_the_trigger_and_is_timed_from_it(make, board):
    clock = RealClock()
    daq = make(clock, trigger="PFI0", trigger_edge="falling", timeout_s=0.05)
    assert daq.open().triggered
    assert board.input.trigger == ("/Dev1/PFI0", Edge.FALLING.value)
    daq.start()
    assert daq.read(0.2) is None
    trigger_s, board.triggered_at = clock.now(), time.perf_counter()
    block = read_some(daq, 1)[0]
    assert block.first_sample == 0
    assert trigger_s <= block.time_s < block.arrival_s


def test_a_backlog_comes_in_bounded_blocks_at_its_true_times(make, board):
    clock = RealClock()
    daq = make(clock)
    daq.open()
    daq.start()
    board.input.started -= 2
    blocks = read_until(daq, lambda blocks: blocks[-1].first_sample > 50_000)
    assert max(block.volts.shape[1] for block in blocks) == 6250
    assert blocks[1].time_s - blocks[0].time_s == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda b: setattr(b.input, "started", b.input.started - 11), "overflowed its buffer"),
        (lambda b: setattr(b, "input_error", -200361), "overflowed its on-board memory"),
        (lambda b: setattr(b, "input_error", -12345), "failed.*-12345"),
        (lambda b: setattr(b, "unplugged", True), "disconnected"),
        (lambda b: setattr(b, "frozen_at", time.perf_counter()), "stalled"),
    ],
)
def test_faults_are_named(make, board, fault, message):
    daq = make(timeout_s=0.1, analog_outputs=["ao0"])
    daq.open()
    daq.start()
    fault(board)
    with pytest.raises(DeviceError, match=message):
        read_for_ever(daq)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"device": "Dev2"}, "Dev2 was not found.*daq.device"),
        ({"channels": [CELL | {"input": "ai99"}]}, "no such terminal.*Dev1/ai99"),
        ({"channels": [CELL | {"range_v": 20}]}, "Maximum Value: 10"),
        ({"analog_outputs": ["ao7"]}, "no such terminal.*Dev1/ao7"),
        ({"rate_hz": 500_000}, "Lower daq.rate_hz"),
        ({"rate_hz": 1_000_000}, "Lower daq.rate_hz.*-200332"),
        ({"trigger": "ai0x"}, "daq.trigger"),
    ],
)
def test_what_the_device_cannot_do_is_refused_and_leaves_no_task(make, board, keys, message):
    with pytest.raises(InputError, match=message):
        make(**keys).open()
    assert board.tasks == []


def test_a_line_that_is_only_an_input_is_refused_with_the_outputs_named(make, board):
    board.product = "USB-6211"
    with pytest.raises(InputError, match=r"can only read.*port0/line0.*outputs are: port1/line0"):
        make(digital_outputs=["port0/line0"]).open()


@pytest.mark.parametrize("product", MODELS)
def test_the_example_rigs_wiring_suits_every_model(make, board, product):
    board.product = product
    text = (Path(__file__).parents[3] / "configs/rigs/omr-example.toml").read_text("utf-8")
    section = tomllib.loads(text[text.index("# [daq]") :].replace("# ", ""))["daq"]
    assert make(**section).open().details["terminals"] == ["rse"] * 3


@pytest.mark.parametrize("role", ["camera", "microscope", "photodiode", "stage", "other"])
def test_a_sync_input_is_measured_against_ground_unless_it_says_otherwise(make, role):
    sync = {"name": "sync", "input": "ai1", "role": role}
    paired = {"name": "paired", "input": "ai2", "role": role, "terminal": "diff"}
    assert make(channels=[CELL, sync, paired]).open().details["terminals"] == [
        "diff",
        "rse",
        "diff",
    ]


@pytest.mark.parametrize(("product", "pin", "free"), [("USB-6009", 4, 5), ("USB-6211", 8, 4)])
def test_the_electrodes_negative_pin_cannot_be_another_input(make, board, product, pin, free):
    board.product = product
    sensor = {"name": "sensor", "role": "stage"}
    with pytest.raises(InputError, match=f"'cell' between ai0 and ai{pin}.*Move 'sensor'"):
        make(channels=[CELL, sensor | {"input": f"ai{pin}"}]).open()
    assert len(make(channels=[CELL, sensor | {"input": f"ai{free}"}]).open().channels) == 2


@pytest.mark.parametrize(
    ("product", "keys", "drive"),
    [
        ("USB-6009", {}, "push-pull"),
        ("USB-6009", {"digital_drive": "open-drain"}, "open-drain"),
        ("USB-6008", {}, "open-drain"),
        ("USB-6211", {}, None),
    ],
)
def test_outputs_are_driven_both_ways_where_the_device_can(make, board, product, keys, drive):
    board.product = product
    assert make(digital_outputs=["port1/line1"], **keys).open().details["digital_drives"] == [drive]


def test_an_unknown_error_at_opening_does_not_blame_the_cable(make, board):
    def refuse(task, action):
        raise DaqError("Something else.\nProperty: DAQmx_AI_Coupling", -12345)

    board.task_control = refuse
    with pytest.raises(DeviceError, match=r"Check \[daq\].*Something else; Property: DAQmx_AI_C"):
        make().open()


def test_a_device_in_use_is_named(make):
    make().open()
    with pytest.raises(DeviceError, match="in use by another program"):
        make().open()


@pytest.mark.parametrize(
    "keys",
    [
        {"channels": []},
        {"channels": [CELL, CELL | {"input": "ai1"}]},
        {"channels": [CELL, {"name": "other", "input": "Dev1/AI0"}]},
        {"channels": [CELL | {"input": "ai0:3"}]},
        {"digital_outputs": ["port0"]},
    ],
)
def test_ambiguous_wiring_is_refused(make, keys):
    with pytest.raises(ValidationError):
        make(**keys)


def test_without_the_driver_it_says_what_to_install(make, monkeypatch):
    def missing(*args):
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(HOOK, missing)
    with pytest.raises(InputError, match="python -m nidaqmx installdriver"):
        make().open()
