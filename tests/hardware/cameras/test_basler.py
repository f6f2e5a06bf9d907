import sys

import cv2
import numpy as np
import pytest
from pydantic import ValidationError

from analysis import InputError
from hardware._devices import DeviceError
from tests.hardware.standins.cameras import basler_section
from tests.hardware.standins.driving import read_for_ever, read_some, read_until


def started(camera):
    camera.open()
    camera.start()
    return camera


def test_settings_are_read_back_from_the_camera(make_camera):
    region = {"x_px": 32, "y_px": 8, "width_px": 200, "height_px": 100}
    camera = make_camera(
        basler_section(fps=150, exposure_ms=2.5, gain_db=6, region=region, strobe="Line2")
    )
    info = camera.open()
    assert (info.width_px, info.height_px, info.fps) == (200, 100, pytest.approx(150, rel=1e-3))
    assert info.details["region"] == region
    assert info.details["exposure_ms"] == pytest.approx(2.5)
    assert info.details["gain_db"] == pytest.approx(6, abs=0.1)
    assert (info.details["strobe"], camera.nodes.get("LineSource")) == ("Line2", "ExposureActive")
    assert (info.details["frame_numbers"], info.details["frame_times"]) == ("device", "arrival")


def test_pixels_arrive_exactly_and_are_never_overwritten(make_camera, tmp_path):
    images = np.random.default_rng(0).integers(0, 256, (5, 120, 160), np.uint8)
    for index, image in enumerate(images):
        cv2.imwrite(str(tmp_path / f"{index}.png"), image)
    frames = read_some(started(make_camera(basler_section(tmp_path))), 12)
    first = next(i for i, image in enumerate(images) if np.array_equal(image, frames[0].pixels))
    for frame in frames:
        np.testing.assert_array_equal(frame.pixels, images[(first + frame.number) % 5])


def test_twelve_bits_fill_sixteen(make_camera):
    camera = make_camera(basler_section(pixel_format="Mono12"))
    assert camera.open().bits == 16
    camera.start()
    pixels = read_some(camera, 1)[0].pixels
    assert pixels.any()
    assert not (pixels & 0xF).any()


def test_failed_grabs_leave_a_gap_of_their_size(make_camera):
    camera = started(make_camera(basler_section()))
    before = read_some(camera, 2)
    camera.nodes.put("ForceFailedBufferCount", 3)
    camera.nodes.execute("ForceFailedBuffer")
    after = read_until(camera, lambda frames: frames[-1].number > before[-1].number + len(frames))
    assert after[-1].number == before[-1].number + len(after) + 3


def test_a_triggered_camera_waits_for_its_first_pulse_then_minds_a_pause(make_camera):
    camera = make_camera(basler_section(trigger="Software", trigger_edge="falling", timeout_s=0.05))
    info = camera.open()
    assert (info.details["triggered"], info.details["trigger"]) == (True, "Software")
    assert camera.nodes.get("TriggerActivation") == "FallingEdge"
    camera.start()
    assert camera.read(0.3) is None
    camera.nodes.execute("TriggerSoftware")
    assert read_some(camera, 1)[0].number == 0
    with pytest.raises(DeviceError, match=r"stalled.*trigger's source"):
        read_for_ever(camera)


def test_unplugging_is_named(make_camera):
    camera = started(make_camera(basler_section()))
    camera.nodes.execute("FirePnPCallback")
    with pytest.raises(DeviceError, match=r"disconnected.*cable"):
        read_for_ever(camera)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"serial": "123"}, r"'123'.*camera.serial to one of: 0815-0000"),
        ({"gain_db": 90}, r"Gain = 90.* 0 to 48.*camera.gain_db"),
        ({"trigger": "Line9"}, r"TriggerSource.*Line1, Line2.*camera.trigger"),
        ({"region": {"width_px": 9000, "height_px": 100}}, r"1 to 4096.*camera.region.width_px"),
        ({"features": {"Nonsense": 1}}, r"no adjustable feature Nonsense"),
        ({"features": {"Width": "wide"}}, r"refused Width = 'wide'"),
        ({"exposure_ms": None}, r"only 100 fps of the 200.*camera.exposure_ms"),
    ],
)
def test_what_the_camera_cannot_do_is_refused(make_camera, keys, message):
    with pytest.raises(InputError, match=message):
        make_camera(basler_section(**keys)).open()


def test_an_exposure_longer_than_the_frame_is_refused(make_camera):
    with pytest.raises(ValidationError, match="at most 5 ms"):
        make_camera(basler_section(exposure_ms=6))


def test_without_pypylon_it_says_what_to_install(make_camera, monkeypatch):
    section = basler_section()
    monkeypatch.setitem(sys.modules, "pypylon.pylon", None)
    with pytest.raises(InputError, match="pip install pypylon"):
        make_camera(section)
