import pytest

from analysis import InputError
from hardware._devices import DeviceError
from tests.hardware.standins.driving import read_for_ever, read_until, wait_until
from tests.hardware.standins.grbl import Grbl


def go(stage, position_mm, speed_mm_s=80, accel_mm_s2=1500):
    stage.move_to(position_mm, speed_mm_s, accel_mm_s2)
    read_until(stage, lambda r: abs(r[-1].position_mm - position_mm) < 0.005 and not r[-1].moving)


def ready(connect, grbl, **keys):
    _, stage = connect(grbl, **keys)
    stage.open()
    stage.home()
    stage.start()
    return stage


def test_factory_settings_are_reported_so_that_a_protocol_is_not_silently_slowed(connect):
    _, stage = connect(Grbl(settings={110: 500.0, 120: 10.0}))
    info = stage.open()
    assert (info.max_speed_mm_s, info.max_accel_mm_s2) == (pytest.approx(500 / 60), 10)


def test_the_rig_file_may_raise_them_and_only_changes_reach_the_eeprom(connect):
    grbl = Grbl(settings={110: 500.0, 120: 1000.0})
    stage = ready(connect, grbl, max_speed_mm_s=80, max_accel_mm_s2=1500)
    go(stage, -3)
    assert (grbl.settings[110], grbl.settings[120]) == (4800, 1500)
    writes = grbl.eeprom_writes
    go(stage, -2, speed_mm_s=20)
    stage.rehome()
    read_until(stage, lambda reports: reports[-1].slip_mm is not None)
    assert grbl.eeprom_writes == writes
    stage.close()
    assert (grbl.settings[110], grbl.settings[120]) == (500, 1000)


@pytest.mark.parametrize("settings", [{13: 1}, {10: 0}, {10: 0, 13: 1}])
def test_reports_in_inches_or_work_coordinates_are_converted(connect, settings):
    grbl = Grbl(settings=settings)
    go(ready(connect, grbl), -4)
    assert grbl.position_mm == pytest.approx(146)


@pytest.mark.parametrize(
    ("options", "direction", "span_mm", "holds"),
    [("V", 0, (-150, -1), True), ("V", 1, (-149, 0), False), ("VZH", 1, (0, 150), True)],
)
def test_each_build_has_its_own_coordinates(connect, options, direction, span_mm, holds):
    # The travel is as an earlier run left it.
    grbl = Grbl(5 if direction else 145, options=options, settings={23: direction, 130: 80.0})
    _, stage = connect(grbl)
    info = stage.open()
    assert (info.min_mm, info.max_mm) == span_mm
    assert info.details["controller_limits"] is holds
    assert info.details["home_end"] == ("low" if direction else "high")
    stage.home()
    home_mm, away = (info.min_mm, 1) if direction else (info.max_mm, -1)
    stage.set_limits(*sorted([home_mm, home_mm + 3 * away]))
    assert (grbl.settings[130] < 5) is holds
    stage.start()
    go(stage, home_mm + 3 * away)
    assert grbl.position_mm == pytest.approx(4 if direction else 146)


def test_a_stop_that_overtakes_its_jog_is_repeated(connect):
    grbl = Grbl(settings={120: 1500.0})
    stage = ready(connect, grbl)
    go(stage, -2)
    grbl.parse_delay_s = 0.2
    stage.move_to(-140, 1, 1500)
    wait_until(lambda: b"X-140" in grbl.heard)
    stage.stop()
    wait_until(lambda: grbl.position_mm < 148 - 1e-9)
    wait_until(lambda: not grbl.moving)
    assert grbl.position_mm > 100


def test_a_restart_is_a_fault(connect):
    grbl = Grbl()
    stage = ready(connect, grbl)
    grbl.reset()
    with pytest.raises(DeviceError, match="restarted and lost its position"):
        read_for_ever(stage)


def test_a_controller_that_an_alarm_has_silenced_opens_again(connect):
    grbl, stage = connect(Grbl())
    grbl.stall()
    assert stage.open().model == "GRBL 1.1h"


def test_a_missing_switch_is_named(connect):
    grbl, stage = connect(Grbl())
    grbl.switch_works = False
    stage.open()
    with pytest.raises(DeviceError, match=r"did not find the home switch.*ALARM:9"):
        stage.home()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grbl: grbl.settings.update({22: 0}), r"set \$22=1"),
        (lambda grbl: setattr(grbl, "version", "0.9j"), "Flash 1.1"),
        (lambda grbl: setattr(grbl, "startup", "G0X-50"), r"may move it.*sending \$N0="),
    ],
)
def test_an_unsafe_set_up_is_refused(connect, change, message):
    grbl, stage = connect(Grbl())
    change(grbl)
    with pytest.raises(InputError, match=message):
        stage.open()
