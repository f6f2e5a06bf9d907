"""Micro-Manager's own core, on its demo camera."""

import time

import numpy as np
import pytest

from analysis import InputError
from hardware._devices import DeviceError
from tests.hardware.standins.cameras import micromanager_section
from tests.hardware.standins.driving import read_until


def test_settings_are_read_back_and_twelve_bits_fill_sixteen(make_camera):
    region = {"x_px": 8, "y_px": 4, "width_px": 64, "height_px": 32}
    features = {"MaximumExposureMs": 50, "Binning": 2, "PixelType": "16bit", "BitDepth": 12}
    camera = make_camera(micromanager_section(region=region, features=features, gain=2))
    info = camera.open()
    assert (info.width_px, info.height_px, info.bits) == (64, 32, 16)
    assert {key: info.details[key] for key in ("region", "gain", "exposure_ms")} == {
        "region": region,
        "gain": 2,
        "exposure_ms": 10,
    }
    assert info.details["features"]["Binning"] == "2"
    assert (info.details["frame_times"], info.details["frame_numbers"]) == ("arrival", "counted")
    pixels = np.array(camera.sample())
    assert pixels.max() > 2**12
    assert not np.any(pixels % 16)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"adapter": "Demo"}, "one of: DemoCamera"),
        ({"device": "DStage"}, "no camera 'DStage'.*DCam"),
        ({"folder": "nowhere"}, "mmcore install"),
        ({"gain": 100}, "takes -5 to 8. Change camera.gain"),
        ({"features": {"Binning": 3}}, "takes 1, 2, 4, 8"),
        ({"features": {"Speed": 3}}, "no adjustable property Speed"),
        ({"features": {"PixelType": "32bitRGB"}}, "colour"),
        ({"region": {"x_px": 500, "width_px": 64, "height_px": 64}}, "512 × 512"),
        ({"exposure_ms": 50, "fps": 100}, "reaches only"),
    ],
)
def test_what_it_cannot_do_is_refused_with_the_remedy(make_camera, keys, said):
    with pytest.raises(InputError, match=said):
        make_camera(micromanager_section(**keys)).open()


def test_a_full_buffer_is_a_fault_and_no_silent_gap(make_camera):
    camera = make_camera(micromanager_section(exposure_ms=2, region=None))
    camera.open()
    camera._core.setCircularBufferMemoryFootprint(1)
    camera.start()
    while not camera._core.isBufferOverflowed():
        time.sleep(0.01)
    with pytest.raises(DeviceError, match=r"^The Micro-Manager camera overflowed"):
        read_until(camera, lambda frames: False)
