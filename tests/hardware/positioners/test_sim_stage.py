import pytest

from hardware._devices import DeviceError
from hardware._positioners._sim import SimPositionerSettings
from hardware._scene import Scene
from rig._contracts._clock import VirtualClock
from tests.hardware.standins.driving import read_until


@pytest.fixture
def simulated():
    stage = SimPositionerSettings(report_hz=1000, lag_s=0.005).create(VirtualClock(), Scene())
    stage.open()
    stage.start()
    return stage


def test_it_lags_accelerates_and_takes_time_to_stop(simulated):
    simulated.move_to(50, 20, 1000)
    reports = [simulated.read(1) for _ in range(501)]
    assert reports[5].position_mm == 0
    assert reports[5].moving
    assert reports[15].position_mm == pytest.approx(0.05)
    assert reports[500].position_mm == pytest.approx(20 * 0.495 - 0.2)
    simulated.stop()
    after = [simulated.read(1) for _ in range(30)]
    assert after[20].moving
    assert not after[-1].moving
    assert after[-1].position_mm - reports[500].position_mm == pytest.approx(0.1 + 0.2)


@pytest.mark.parametrize("move", [(60, 20, 1000), (10, 101, 1000), (10, 20, 3001)])
def test_it_refuses_what_is_past_its_limits(simulated, move):
    simulated.set_limits(0, 50)
    with pytest.raises(DeviceError, match="refused"):
        simulated.move_to(*move)
    assert not simulated.read(1).moving


def test_without_an_encoder_it_slips_once_unreported_and_homing_finds_that():
    scene = Scene()
    stage = SimPositionerSettings(slip_mm=8).create(VirtualClock(), scene)
    assert not stage.open().encoder
    stage.start()

    def at_rest():
        end = read_until(stage, lambda reports: not reports[-1].moving)[-1]
        return end.position_mm, *scene.stage_mm([end.time_s]), end.slip_mm

    for target_mm, true_mm in [(50, 50), (20, 28), (50, 58), (20, 28)]:
        stage.move_to(target_mm, 50, 1500)
        assert at_rest() == pytest.approx((target_mm, true_mm, None))
    stage.rehome()
    assert at_rest() == pytest.approx((0, 0, 8))
    stage.move_to(50, 50, 1500)
    assert at_rest() == pytest.approx((50, 50, None))
