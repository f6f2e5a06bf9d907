"""Faults on the wire, for both controllers."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import pytest

from hardware._devices import DeviceError
from hardware._positioners import PositionerSettings, _grbl
from rig._contracts._clock import RealClock
from tests.hardware.standins.driving import create, read_for_ever, read_until, wait_until
from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.zaber import Zaber

pytestmark = pytest.mark.parametrize("kind", [Zaber, Grbl])


def under_way(connect, kind, **keys):
    """A stage that is creeping to the middle of its travel, 70 s away."""
    controller, stage = connect(kind(), **keys)
    info = stage.open()
    stage.home()
    stage.start()
    stage.move_to((info.min_mm + info.max_mm) / 2, 1, 1500)
    wait_until(lambda: controller.moving)
    return controller, stage


@pytest.mark.parametrize(
    ("fault", "value", "message"), [("mute", True, "does not answer"), ("garble", 999, "garbled")]
)
def test_silence_and_garbage_stop_the_stage(connect, kind, fault, value, message):
    controller, stage = under_way(connect, kind, timeout_s=0.15)
    setattr(controller, fault, value)
    with pytest.raises(DeviceError, match=message):
        read_for_ever(stage)
    wait_until(lambda: not controller.moving)
    with pytest.raises(DeviceError, match=message):
        stage.move_to(0, 1, 1)


def test_one_damaged_reply_is_asked_for_again(connect, kind):
    controller, stage = under_way(connect, kind, timeout_s=0.2)
    read_until(stage, lambda reports: reports[-1].moving)
    controller.garble = 1
    wait_until(lambda: not controller.garble)
    then_mm = controller.position_mm + controller.zero_mm
    reports = read_until(stage, lambda reports: abs(reports[-1].position_mm - then_mm) > 0.3)
    assert reports[-1].moving


def test_a_stop_gets_through_while_a_reply_is_awaited(connect, kind):
    controller, stage = under_way(connect, kind, timeout_s=30)
    with controller.lock:
        controller.mute, heard = True, len(controller.heard)
    wait_until(lambda: len(controller.heard) > heard)
    stage.stop()
    wait_until(lambda: not controller.moving)
    assert controller.heard[heard:].count(b"?") + controller.heard[heard:].count(b"get pos") <= 1
    controller.unplug()


def test_a_stop_that_is_lost_on_the_wire_is_sent_again(connect, kind):
    controller, stage = under_way(connect, kind, timeout_s=0.2, poll_hz=2)
    read_until(stage, lambda reports: reports[-1].moving)
    controller.deaf = 3 if kind is Zaber else 1
    stage.stop()
    read_until(stage, lambda reports: not reports[-1].moving)
    assert not controller.moving


def test_commands_return_while_the_controller_is_frozen(connect, kind):
    controller, stage = under_way(connect, kind, timeout_s=30)
    here_mm = controller.position_mm + controller.zero_mm
    with controller.lock:
        for _ in range(1000):
            stage.move_to(here_mm, 10, 1500)
            stage.stop()
    read_until(stage, lambda reports: not controller.moving and not reports[-1].moving)


def test_unplugging_is_named(connect, kind):
    controller, stage = under_way(connect, kind)
    controller.unplug()
    with pytest.raises(DeviceError, match="disconnected"):
        read_for_ever(stage)


def test_a_stall_is_named(connect, kind):
    controller, stage = under_way(connect, kind)
    controller.stall()
    with pytest.raises(DeviceError, match=r"stalled.*nothing blocks it"):
        read_for_ever(stage)


def test_the_limit_stays_in_the_controller_and_its_speed_is_put_back(connect, kind):
    controller, stage = connect(kind())
    found = dict(controller.settings)
    stage.open()
    limits_mm, target_mm = ((0, 61.3), 1) if kind is Zaber else ((-61.3, 0), -2)
    stage.set_limits(*limits_mm)
    stage.home()
    stage.start()
    stage.move_to(target_mm, 20, 500)
    read_until(stage, lambda reports: abs(reports[-1].position_mm - target_mm) < 1e-3)
    stage.close()
    assert controller.limits_mm == pytest.approx(limits_mm, abs=1e-3)
    assert limits_mm[0] <= controller.limits_mm[0] < controller.limits_mm[1] <= limits_mm[1]
    changed = {key for key, value in found.items() if controller.settings[key] != value}
    assert changed == ({"limit.max"} if kind is Zaber else {20, 130})


def test_after_a_fault_the_next_run_may_ask_as_much(connect, kind):
    controller, stage = under_way(connect, kind)
    controller.stall()
    with pytest.raises(DeviceError):
        read_for_ever(stage)
    stage.close()
    with closing(create(PositionerSettings, controller.section())) as again:
        info = again.open()
    assert info.max_speed_mm_s >= 100
    assert info.max_accel_mm_s2 >= 1500
    assert not info.homed


def test_an_unhomed_stage_does_not_move(connect, kind):
    _, stage = connect(kind())
    info = stage.open()
    stage.start()
    with pytest.raises(DeviceError, match="Home it first"):
        stage.move_to(info.min_mm, 1, 100)


def slow(kind):
    controller = kind(position_mm=75)
    controller.settings |= {"maxspeed": 3000} if kind is Zaber else {25: 60.0}
    return controller


def test_homing_that_takes_too_long_is_stopped(connect, kind):
    controller, stage = connect(slow(kind), home_timeout_s=0.2)
    stage.open()
    with pytest.raises(DeviceError, match="did not reach home"):
        stage.home()
    wait_until(lambda: not controller.moving)


def test_a_stop_interrupts_homing(connect, kind):
    controller, stage = connect(slow(kind))
    stage.open()
    stopper = threading.Thread(target=lambda: (wait_until(lambda: controller.moving), stage.stop()))
    stopper.start()
    with pytest.raises(DeviceError, match="stopped on its way home"):
        stage.home()
    stopper.join()
    wait_until(lambda: not controller.moving)


def out_from_home(connect, kind, out_mm, homing_mm_s):
    controller = kind(position_mm=0.5 if kind is Zaber else 149)
    controller.settings |= (
        {"maxspeed": round(3302.6 * homing_mm_s)} if kind is Zaber else {25: 60.0 * homing_mm_s}
    )
    _, stage = connect(controller, max_speed_mm_s=100)
    info = stage.open()
    stage.home()
    stage.start()
    away = 1 if kind is Zaber else -1
    target_mm = (info.min_mm if kind is Zaber else info.max_mm) + away * out_mm
    for speed_mm_s in (100, homing_mm_s):  # A Zaber homes no slower than its last move.
        stage.move_to(target_mm - away * 0.01 * (speed_mm_s == 100), speed_mm_s, 1500)
        wait_until(lambda: stage._order is None and stage._active is None)
    return controller, stage, away


@pytest.mark.parametrize(("slip_mm", "homing_mm_s"), [(8, 20), (0, 20), (-8, 0.5)])
def test_homing_again_shows_the_steps_that_were_lost(
    connect, kind, monkeypatch, slip_mm, homing_mm_s
):
    controller, stage, away = out_from_home(connect, kind, 8.1, homing_mm_s)
    # GRBL's homing is timed, here by the board itself, so that a busy computer has no say.
    monkeypatch.setattr(_grbl, "time", mock.Mock(perf_counter=lambda: controller.driven_s))
    controller.shift(away * slip_mm)
    stage.rehome()
    end = read_until(stage, lambda reports: reports[-1].slip_mm is not None)[-1]
    assert end.slip_mm == pytest.approx(slip_mm, abs=0.3)
    assert 0 < end.unseen_mm < 8


def test_a_stop_interrupts_homing_within_a_run_and_only_homing_may_follow(connect, kind):
    controller, stage, _ = out_from_home(connect, kind, 20, homing_mm_s=0.5)
    stage.rehome()
    wait_until(lambda: controller.moving)
    stage.stop()
    read_until(
        stage, lambda reports: math.isnan(reports[-1].position_mm) and not reports[-1].moving
    )
    assert not controller.moving
    with pytest.raises(DeviceError, match="Home it first"):
        stage.move_to(0, 1, 100)
    controller.shift((0.01 if kind is Zaber else 148.99) - controller.position_mm)
    stage.rehome()
    assert read_until(stage, lambda reports: reports[-1].slip_mm is not None)[-1].slip_mm == 0


def test_a_port_that_is_missing_busy_or_silent_is_named(connect, kind, tmp_path):
    controller, stage = connect(kind())
    section = controller.section() | {"timeout_s": 0.02}
    with pytest.raises(DeviceError, match=r"could not be opened.*positioner.port"):
        create(PositionerSettings, section | {"port": str(tmp_path / "absent")}).open()
    stage.open()
    with pytest.raises(DeviceError, match="other program"):
        create(PositionerSettings, section).open()
    stage.close()
    controller.mute = True
    with pytest.raises(DeviceError, match="does not answer"):
        create(PositionerSettings, section).open()


def test_opening_stops_a_stage_that_was_left_moving_before_any_reply(connect, kind):
    keys = {"boot_s": 30} if kind is Grbl else {"timeout_s": 30}
    controller, stage = connect(kind(position_mm=75), **keys)
    controller.mute, controller.state = True, "Jog"
    controller.axis.move_to(time.perf_counter(), 0, 1, 1500)
    with ThreadPoolExecutor() as pool:
        opening = pool.submit(stage.open)
        wait_until(lambda: not controller.moving)
        assert not opening.done()
        controller.unplug()
        assert "disconnected" in str(opening.exception())


def test_a_reply_that_was_held_up_is_not_dated_to_its_request(connect, kind):
    clock = RealClock()
    controller, stage = under_way(connect, kind, clock=clock, timeout_s=30, poll_hz=100)
    zero_s = time.perf_counter() - clock.now()
    with controller.lock:
        time.sleep(0.4)
    since_s = clock.now()
    reports = read_until(stage, lambda reports: reports[-1].time_s > since_s)
    for report in reports:
        reached_mm = controller.axis.position_mm(zero_s + report.time_s + 0.06) + controller.zero_mm
        assert not report.moving or abs(report.position_mm) <= abs(reached_mm)
