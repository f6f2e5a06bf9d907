import pytest

from analysis import InputError
from hardware._devices import DeviceError
from tests.hardware.standins.driving import read_for_ever


@pytest.mark.parametrize(
    ("backend", "exposure_ms", "times"), [("v4l2", 4.0, "device"), ("dshow", 1000 / 256, "arrival")]
)
def test_exposure_is_in_each_systems_own_unit(make_camera, webcam, backend, exposure_ms, times):
    region = {"x_px": 10, "width_px": 64, "height_px": 32}
    section = webcam.section(backend=backend, fps=30, exposure_ms=4, gain=12, region=region)
    info = make_camera(section).open()
    assert (info.width_px, info.height_px) == (64, 32)
    assert (info.details["exposure_ms"], info.details["gain"]) == (exposure_ms, 12)
    assert (info.details["frame_numbers"], info.details["frame_times"]) == ("counted", times)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fps": 200}, "only 120 fps of the 200"),
        ({"width_px": 640}, "camera.width_px.*reads back 160"),
        ({"region": {"x_px": 150, "width_px": 64, "height_px": 32}}, "does not fit in the 160"),
    ],
)
def test_a_setting_that_is_silently_ignored_is_refused(make_camera, webcam, keys, message):
    with pytest.raises(InputError, match=message):
        make_camera(webcam.section(**keys)).open()


def test_a_missing_camera_is_named(make_camera, tmp_path):
    with pytest.raises(DeviceError, match="absent could not be opened"):
        make_camera({"driver": "opencv", "device": tmp_path / "absent"}).open()


def test_unplugging_is_named(make_camera, webcam):
    camera = make_camera(webcam.section())
    camera.open()
    camera.start()
    webcam.plugged = False
    with pytest.raises(DeviceError, match="disconnected"):
        read_for_ever(camera)


def test_a_read_that_never_returns_is_a_stall_and_does_not_hold_up_closing(make_camera, webcam):
    camera = make_camera(webcam.section(timeout_s=0.3))
    camera.open()
    camera.start()
    webcam.flowing.clear()
    with pytest.raises(DeviceError, match="stalled"):
        read_for_ever(camera)
    camera.close()
