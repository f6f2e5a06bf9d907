import itertools
import signal
import sys
from pathlib import Path

import pytest

from analysis import InputError
from hardware._devices import DeviceError
from tests.hardware.standins.cameras import genicam_section
from tests.hardware.standins.driving import read_for_ever, read_some


def test_it_states_its_fallback_and_leaves_ctrl_c_alone(make_camera):
    handler = signal.getsignal(signal.SIGINT)
    details = make_camera(genicam_section()).open().details
    assert (details["frame_numbers"], details["frame_times"]) == ("device", "arrival")
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_bare_producer_name_is_found_on_the_gentl_path(make_camera, monkeypatch):
    monkeypatch.setenv("GENICAM_GENTL64_PATH", str(Path(genicam_section()["producer"]).parent))
    assert "Viky" in make_camera(genicam_section(producer="viky.cti")).open().model
    with pytest.raises(InputError, match=r"other.cti does not exist.*This computer has.*viky.cti"):
        make_camera(genicam_section(producer="other.cti")).open()


def test_a_file_that_is_no_producer_is_refused(make_camera, tmp_path):
    (tmp_path / "notes.cti").write_text("not a library")
    with pytest.raises(InputError, match="not a GenTL producer"):
        make_camera(genicam_section(producer=tmp_path / "notes.cti")).open()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"serial": None}, "Several cameras.*camera.serial"),
        ({"exposure_ms": 1}, "no adjustable feature ExposureTime.*camera.exposure_ms"),
        ({"fps": 300}, "1 to 200.*camera.fps"),
    ],
)
def test_what_the_camera_cannot_do_is_refused(make_camera, keys, message):
    with pytest.raises(InputError, match=message):
        make_camera(genicam_section(**keys)).open()


def test_a_camera_that_stops_sending_has_stalled(make_camera):
    camera = make_camera(genicam_section(timeout_s=0.3))
    camera.open()
    camera.start()
    camera.nodes.execute("AcquisitionStop")
    with pytest.raises(DeviceError, match="stalled"):
        read_for_ever(camera)


@pytest.mark.parametrize("says_what_waits", [True, False])
def test_genicam_is_never_left_to_wait_for_a_frame(make_camera, monkeypatch, says_what_waits):
    """It would hold Python's lock meanwhile."""
    camera = make_camera(genicam_section(fps=50, timeout_s=30))
    gentl, waits_ms = camera._gentl, []
    wait = gentl.EventManagerNewBuffer.update_event_data

    def spy(event, timeout_ms):
        waits_ms.append(timeout_ms)
        return wait(event, timeout_ms)

    def unsaid(stream):
        raise gentl.NotImplementedException("This producer does not say.")

    monkeypatch.setattr(gentl.EventManagerNewBuffer, "update_event_data", spy)
    if not says_what_waits:
        monkeypatch.setattr(gentl.DataStream, "num_awaiting_delivery", property(unsaid))
    camera.open()
    camera.start()
    assert read_some(camera, 5)[0].number == 0
    assert set(waits_ms) == {0}


def test_a_camera_that_ignores_its_frame_rate_is_refused(make_camera):
    camera, ticks = make_camera(genicam_section(fps=100)), itertools.count(1, 4_000_000)
    camera._ticks = lambda buffer: round(next(ticks) * camera._tick_hz / 1e9)
    with pytest.raises(InputError, match=r"runs at 250 fps although it was set to 100"):
        camera.open()


def test_without_harvesters_it_says_what_to_install(make_camera, monkeypatch):
    section = genicam_section()
    monkeypatch.setitem(sys.modules, "harvesters.core", None)
    with pytest.raises(InputError, match="pip install harvesters"):
        make_camera(section)
