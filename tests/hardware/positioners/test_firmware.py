"""What differs between the firmwares that speak GRBL's protocol, and how they are set up."""

import pytest

from analysis import InputError
from hardware._devices import DeviceError
from tests.hardware.positioners.test_grbl import go, ready
from tests.hardware.standins.grbl import FluidNc, Grbl, GrblHal


def cautions(info):
    return {caution["subject"]: caution for caution in info.details["cautions"]}


@pytest.mark.parametrize("name", ["GrblHAL", "Grbl"])
@pytest.mark.parametrize("hard_limits", [0, 1])
@pytest.mark.parametrize(("options", "low"), [("V", 0), ("VZ", 0), ("VZH", 1)])
def test_grblhal_itself_refuses_a_jog_past_the_limit(connect, name, hard_limits, options, low):
    hal, stage = connect(GrblHal(2 if low else 148, 150, options, {21: hard_limits, 23: low}))
    hal.name = name
    info = stage.open()
    assert info.model.startswith("grblHAL")
    assert info.details["controller_limits"]
    stage.home()
    home_mm, away = (info.min_mm, 1) if low else (info.max_mm, -1)
    limit_mm = home_mm + 3 * away
    stage.set_limits(*sorted([home_mm, limit_mm]))
    assert hal.limits_mm[low] == pytest.approx(limit_mm, abs=1e-3)
    with hal.lock:
        assert hal._jog(f"$J=G53X{limit_mm + 0.01 * away:.3f}F600") == 15
    stage.start()
    go(stage, limit_mm)


@pytest.mark.parametrize("banner", ["3.7 [FluidNC v3.7.10 (wifi)", "1.1g"])
def test_fluidnc_is_refused_by_name(connect, banner):
    with pytest.raises(InputError, match=r"FluidNC.*grblHAL"):
        connect(FluidNc(banner))[1].open()


def test_a_motor_that_would_be_released_is_held_for_the_run(connect):
    grbl, stage = connect(Grbl())
    assert "$1=25" in cautions(stage.open())["motor"]["message"]
    assert grbl.released
    stage.home()
    assert not grbl.released
    stage.close()
    assert grbl.settings[1] == 25
    assert "motor" not in cautions(connect(Grbl(settings={1: 255}))[1].open())


def test_no_move_may_outrun_the_boards_steps(connect):
    info = connect(Grbl(settings={100: 1600.0}), max_speed_mm_s=80)[1].open()
    assert info.max_speed_mm_s == pytest.approx(30_000 / 1600)
    assert "128 kHz" in cautions(info)["step rate"]["message"]
    assert connect(GrblHal(settings={100: 1600.0}))[1].open().max_speed_mm_s == 100
    faster = connect(Grbl(settings={100: 1600.0}), max_step_rate_hz=80_000)[1].open()
    assert faster.max_speed_mm_s == 50
    seeking = connect(Grbl(settings={100: 1600.0}), max_speed_mm_s=10)[1].open()
    assert "$25" in cautions(seeking)["step rate"]["message"]


def test_stock_firmware_is_pointed_out_before_it_fails_to_home(connect):
    grbl, stage = connect(Grbl())
    grbl.cycle = "ZXY"
    assert "HOMING_CYCLE_0" in cautions(stage.open())["homing"]["message"]
    with pytest.raises(DeviceError, match=r"ALARM:9"):
        stage.home()
    grbl = Grbl(options="VH")
    grbl.cycle = "ZXY"
    ready(connect, grbl)
    assert "homing" not in cautions(connect(Grbl(options="VH"))[1].open())
    assert "homing" not in cautions(connect(Grbl(), homing_checked=True)[1].open())


def test_grblhal_says_which_axes_it_homes(connect):
    assert "homing" not in cautions(connect(GrblHal())[1].open())
    assert (
        "$44=1"
        in cautions(connect(GrblHal(settings={44: 4, 45: 3}))[1].open())["homing"]["message"]
    )
    with pytest.raises(InputError, match=r"does not home X.*\$44=1"):
        connect(GrblHal(settings={44: 4}))[1].open()
    # With its start-up lock, it stays in alarm until every axis of the cycle has homed.
    locked = GrblHal(options="VH", settings={22: 7, 44: 4, 45: 3})
    assert "homing" in cautions(connect(locked)[1].open())
