"""What the engine relies on, for every camera."""

import json

import numpy as np
import pytest

from rig._contracts._clock import RealClock
from tests.hardware.standins.cameras import basler_section, genicam_section, micromanager_section
from tests.hardware.standins.driving import read_some, read_until


@pytest.fixture
def clock():
    return RealClock()


@pytest.fixture(params=["sim", "basler", "genicam", "opencv", "micromanager"])
def camera(request, make_camera, clock):
    if request.param == "micromanager":  # It has no rate to set.
        return make_camera(micromanager_section(), clock)
    section = {
        "sim": lambda: {"driver": "sim", "width_px": 160, "height_px": 120},
        "basler": basler_section,
        "genicam": genicam_section,
        "opencv": lambda: request.getfixturevalue("webcam").section(),
    }[request.param]()
    return make_camera(section | {"fps": 100}, clock)


def test_it_describes_itself_and_gives_samples_before_the_start(camera):
    info = camera.open()
    assert (info.width_px, info.height_px, info.bits) == (160, 120, 8)
    if info.details.get("fps_from") == "measured":  # A busy computer slows the demo camera.
        assert 2 <= info.fps <= 101
    else:
        assert info.fps == pytest.approx(100, rel=0.01)
    assert info.model
    json.dumps(dict(info.details), allow_nan=False)
    sample = camera.sample()
    assert len(sample) >= 3
    assert {(pixels.shape, pixels.dtype.name) for pixels in sample} == {((120, 160), "uint8")}


def test_frames_count_from_zero_on_the_sessions_clock(camera, clock):
    camera.open()
    clock.restart()
    camera.start()
    frames = read_some(camera, 30)
    numbers, times_s, arrivals_s = np.array([frame[:3] for frame in frames]).T
    assert numbers[0] == 0
    assert np.all(np.diff(numbers) >= 1)
    assert np.all(np.diff(times_s) > 0)
    assert times_s[0] >= 0
    assert np.all(times_s <= arrivals_s)
    assert arrivals_s[-1] <= clock.now()
    assert {(frame.pixels.shape, frame.pixels.dtype.name) for frame in frames} == {
        ((120, 160), "uint8")
    }
    assert frames[0].pixels.flags.c_contiguous


def test_a_read_gives_up_when_no_frame_is_ready(camera):
    camera.open()
    camera.start()
    read_until(camera, lambda frames: camera.read(0.0) is None)


@pytest.mark.parametrize("steps", [[], ["open"], ["open", "start"]], ids=len)
def test_it_closes_at_any_stage_and_twice(camera, steps):
    for step in steps:
        getattr(camera, step)()
    assert camera.close() is None
    assert camera.close() is None
