"""What the engine relies on, for every positioner."""

import json
import time

import numpy as np
import pytest

from hardware._devices import DeviceError
from hardware._positioners import PositionerSettings
from rig._contracts._clock import RealClock
from tests.hardware.standins.driving import create, read_some, read_until, wait_until
from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.zaber import Zaber


class Bench:
    """A stage, with positions in millimetres from where it homes."""

    def __init__(self, stage, clock, axis, now):
        self.stage, self.clock, self.axis, self.now = stage, clock, axis, now

    def start(self, reach_mm=140):
        info = self.stage.open()
        self.stage.home()
        high = info.details.get("home_end") == "high"
        self.home_mm, self.away = (info.max_mm, -1) if high else (0.0, 1)
        self.stage.set_limits(*sorted([self.home_mm, self.home_mm + self.away * reach_mm]))
        self.clock.restart()
        self.stage.start()

    def move(self, out_mm, speed_mm_s=80, accel_mm_s2=1500):
        self.stage.move_to(self.home_mm + self.away * out_mm, speed_mm_s, accel_mm_s2)
        self.asked_s = self.clock.now()

    def out_mm(self, report):
        return (report.position_mm - self.home_mm) * self.away

    def pass_by(self, out_mm):
        read_until(self.stage, lambda reports: self.out_mm(reports[-1]) > out_mm)

    def settle(self):
        """The reports since the last move was asked for, up to the first at rest."""
        reports = read_until(self.stage, lambda r: r[-1].time_s > self.asked_s and not r[-1].moving)
        return [report for report in reports if report.time_s > self.asked_s]


@pytest.fixture(params=["sim", "zaber", "grbl"])
def bench(request):
    clock = RealClock()
    if request.param == "sim":
        stage = create(PositionerSettings, {"driver": "sim"}, clock)
        return Bench(stage, clock, stage.axis, clock.now)
    controller, keys = (
        (Zaber(), {"max_speed_mm_s": 100}) if request.param == "zaber" else (Grbl(), {})
    )
    _, stage = request.getfixturevalue("connect")(controller, clock, poll_hz=100, **keys)
    return Bench(stage, clock, controller.axis, time.perf_counter)


def test_opening_reads_the_limits_and_moves_nothing(bench):
    before_mm = bench.axis.position_mm(bench.now())
    info = bench.stage.open()
    assert info.max_mm - info.min_mm == pytest.approx(150, abs=1)
    assert info.max_speed_mm_s == pytest.approx(100, rel=1e-3)
    assert info.max_accel_mm_s2 == pytest.approx(3000, rel=1e-3)
    assert not info.homed
    json.dumps(dict(info.details), allow_nan=False)
    assert bench.axis.position_mm(bench.now() + 100) == before_mm


def test_a_move_counts_as_moving_until_it_arrives_at_the_speed_asked(bench):
    bench.start()
    assert bench.out_mm(read_some(bench.stage, 1)[0]) == pytest.approx(0, abs=1e-3)
    bench.move(12, speed_mm_s=40)
    reports = bench.settle()
    assert bench.out_mm(reports[-1]) == pytest.approx(12, abs=1e-3)
    assert np.all(np.diff([report.time_s for report in reports]) > 0)
    assert np.all(np.diff([bench.out_mm(report) for report in reports]) >= 0)
    times_s = bench.now() - np.arange(0, 30, 0.001)[::-1]
    speeds = np.abs(np.diff(bench.axis.trace_mm(times_s))) / 0.001
    last_move = speeds[np.flatnonzero(speeds)[-1] - 320 :]
    assert last_move.max() == pytest.approx(40, rel=1e-3)
    assert np.abs(np.diff(last_move)).max() / 0.001 == pytest.approx(1500, rel=0.01)


def test_a_stop_ends_a_move_and_another_can_follow(bench):
    bench.start()
    bench.move(140, speed_mm_s=10)
    bench.pass_by(0.5)
    bench.stage.stop()
    assert 0.5 < bench.out_mm(bench.settle()[-1]) < 100
    bench.move(0.2)
    assert bench.out_mm(bench.settle()[-1]) == pytest.approx(0.2, abs=1e-3)


def test_a_stop_straight_after_a_move_wins(bench):
    bench.start()
    bench.move(140, speed_mm_s=10)
    bench.stage.stop()
    assert bench.out_mm(bench.settle()[-1]) < 100


def test_a_new_move_replaces_the_one_under_way(bench):
    bench.start()
    bench.move(140, speed_mm_s=10)
    bench.pass_by(1)
    bench.move(0.5)
    out_mm = [bench.out_mm(report) for report in bench.settle()]
    assert max(out_mm) < 100
    assert out_mm[-1] == pytest.approx(0.5, abs=1e-3)


def test_the_limit_can_be_reached_but_not_passed(bench):
    bench.start(reach_mm=5.0004)
    for move in [(5.01,), (-2,), (4, 101), (4, 50, 3100), (float("nan"),)]:
        with pytest.raises(DeviceError, match="refused"):
            bench.move(*move)
    bench.move(5.0004)
    assert bench.out_mm(bench.settle()[-1]) == pytest.approx(5, abs=1e-3)


def homing_ends(bench):
    return read_until(bench.stage, lambda reports: reports[-1].slip_mm is not None)[-1]


def test_it_homes_again_within_a_run_and_keeps_its_limits(bench):
    bench.start(reach_mm=10)
    home_mm = bench.axis.position_mm(bench.now())
    bench.move(4)
    bench.pass_by(1)
    bench.stage.rehome()
    end = homing_ends(bench)
    assert (bench.out_mm(end), end.moving) == (pytest.approx(0, abs=1e-3), False)
    assert bench.axis.position_mm(bench.now()) == pytest.approx(home_mm, abs=1e-3)
    with pytest.raises(DeviceError, match="refused"):
        bench.move(11)
    bench.move(2)
    assert bench.out_mm(bench.settle()[-1]) == pytest.approx(2, abs=1e-3)


def test_closing_stops_it(bench):
    bench.start()
    start_mm = bench.axis.position_mm(bench.now())
    bench.move(140, speed_mm_s=3)
    bench.pass_by(0.1)
    bench.stage.close()
    wait_until(lambda: not bench.axis.moving(bench.now()))
    assert abs(bench.axis.position_mm(bench.now()) - start_mm) < 100


@pytest.mark.parametrize("steps", [[], ["open"], ["open", "start"]], ids=len)
def test_it_closes_at_any_stage_and_twice(bench, steps):
    for step in steps:
        getattr(bench.stage, step)()
    bench.stage.close()
    bench.stage.close()
    assert not bench.axis.moving(bench.now())
