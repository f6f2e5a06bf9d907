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
    info = make_camera(section, webcam).open()
    assert (info.width_px, info.height_px) == (64, 32)
    assert (info.details["exposure_ms"], info.details["gain"]) == (exposure_ms, 12)
    assert (info.details["frame_numbers"], info.details["frame_times"]) == ("counted", times)


@pytest.mark.parametrize("backend", ["v4l2", "dshow"])
@pytest.mark.parametrize(
    ("keys", "size"),
    [({"width_px": 320, "height_px": 240}, (320, 240)), ({"width_px": 320}, (320, 120))],
)
def test_size_format_and_rate_all_hold(make_camera, webcam, backend, keys, size):
    section = webcam.section(backend=backend, fps=120, fourcc="MJPG", **keys)
    info = make_camera(section, webcam).open()
    assert (info.width_px, info.height_px) == size
    assert (info.fps, webcam.fps, info.details["fourcc"]) == (120, 120, "MJPG")


def test_a_camera_that_cannot_go_so_slowly_gives_its_real_rate(make_camera, webcam):
    webcam.least_fps = 30
    info = make_camera(webcam.section(backend="dshow", fps=15), webcam).open()
    assert info.fps == pytest.approx(30)


@pytest.mark.parametrize("backend", ["v4l2", "dshow"])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fps": 200}, "only 120 fps of the 200"),
        ({"width_px": 320, "height_px": 240}, "only 30 fps of the 100.*MJPG"),
        ({"width_px": 640}, "no video mode of 640 × 120, and gives 160 × 120.*camera.width_px"),
        ({"gain": 500}, "camera.gain.*reads back 120"),
        ({"region": {"x_px": 150, "width_px": 64, "height_px": 32}}, "does not fit in the 160"),
    ],
)
def test_a_setting_that_is_silently_ignored_is_refused(make_camera, webcam, backend, keys, message):
    with pytest.raises(InputError, match=message):
        make_camera(webcam.section(backend=backend, **keys), webcam).open()


def test_a_missing_camera_is_named(make_camera, tmp_path):
    with pytest.raises(DeviceError, match="absent could not be opened"):
        make_camera({"driver": "opencv", "device": tmp_path / "absent"}).open()


def test_unplugging_is_named(make_camera, webcam):
    camera = make_camera(webcam.section(), webcam)
    camera.open()
    camera.start()
    webcam.plugged = False
    with pytest.raises(DeviceError, match="disconnected"):
        read_for_ever(camera)


def test_a_read_that_never_returns_is_a_stall_and_does_not_hold_up_closing(make_camera, webcam):
    camera = make_camera(webcam.section(timeout_s=0.3), webcam)
    camera.open()
    camera.start()
    webcam.flowing.clear()
    with pytest.raises(DeviceError, match="stalled"):
        read_for_ever(camera)
    camera.close()
