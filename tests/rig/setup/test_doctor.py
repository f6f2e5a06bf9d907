import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from hardware._cameras._sim import SimCameraSettings
from hardware._devices import CameraInfo, ProjectorInfo
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig
from rig._setup.doctor import _disk
from rig._setup.doctor._examine import examine
from rig._setup.doctor._timing import check_display_delay, check_frame_rate
from tests.hardware.projectors.desktop import own_desktop
from tests.hardware.standins.cameras import basler_section
from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.rigs import ni_section, stage_sections, write_rig
from tests.hardware.standins.zaber import Zaber
from tests.runs import fishrig

SIM = {"driver": "sim"}


@pytest.fixture
def doctor(tmp_path):
    """The findings on a rig of these sections, as "status: message" by subject."""

    def doctor(protocol=None, watch_s=0.3, **sections):
        rig = load_rig(write_rig(tmp_path, **sections))
        checks = examine(rig, protocol and load_protocol(protocol), watch_s=watch_s)
        return {check.subject: f"{check.status}: {check.message}" for check in checks}

    return doctor


def says(finding, status, *words):
    return finding.startswith(f"{status}: ") and all(word in finding for word in words)


def test_the_simulated_rig_is_ready_and_nothing_is_left_behind(tmp_path):
    home = {"env": os.environ | {"FISHRIG_HOME": str(tmp_path)}, "cwd": tmp_path}
    result = fishrig("doctor", "--protocol", "omr", **home).json
    assert (result["passed"], result["simulated"]) == (True, True)
    assert {check["status"] for check in result["checks"]} == {"ok"}
    found = {check["subject"]: check["message"] for check in result["checks"]}
    assert {"camera", "projector", "daq", "positioner", "larva", "disk"} <= found.keys()
    assert "180 trials" in found["protocol"]
    assert "200.0 of 200 fps" in found["frame rate"]
    assert "60.0 of 60 Hz" in found["refresh rate"]
    assert not list(tmp_path.iterdir())


def test_a_failure_gives_its_remedy_and_exit_status_and_the_rest_is_still_checked(tmp_path):
    stage = {"driver": "grbl", "port": str(tmp_path / "absent"), "travel_mm": 100}
    done = fishrig(
        "doctor", "--rig", write_rig(tmp_path, positioner=stage, projector=SIM), expect=1
    )
    statuses = {check["subject"]: check["status"] for check in done.json["checks"]}
    assert not done.json["passed"]
    assert [statuses[key] for key in ("positioner", "projector", "disk")] == ["failed", "ok", "ok"]
    assert "positioner.port" in done.stderr


def test_a_camera_is_named_with_its_driver_and_watched(doctor):
    found = doctor(camera=basler_section(fps=50))
    assert says(found["camera"], "warning", "160 × 120", "basler, on pypylon", "emulation")
    assert "of 50 fps" in found["frame rate"]
    assert says(found["frame times"], "warning", "strobe")
    assert says(found["larva"], "warning", "focus")


def test_triggers_that_do_not_come_are_warnings(doctor, board):
    found = doctor(camera=basler_section(trigger="Line1"), daq=ni_section(trigger="PFI0"))
    assert says(found["frame rate"], "warning", "No trigger came")
    assert says(found["sampling"], "warning", "Start the microscope")


@pytest.mark.parametrize(
    ("fps", "numbers", "period_s", "status", "words"),
    [
        (200, range(100), 1 / 200, "ok", "200.0 of 200 fps, 0 frames lost"),
        (200, range(100), 1 / 150, "failed", "shorten its exposure"),
        (200, [*range(50), *range(52, 100)], 1 / 200, "failed", "2 frames lost"),
        (200, range(100), 1 / 300, "failed", "ignores camera.fps"),
        (200, [], 1, "failed", "0.0 of 200 fps"),
    ],
)
def test_the_frame_rate_is_judged(fps, numbers, period_s, status, words):
    check = check_frame_rate(CameraInfo("", 1, 1, 8, fps), [(n, n * period_s) for n in numbers])
    assert check.status == status
    assert words in check.message


def test_a_camera_that_is_too_slow_for_tail_beats_is_pointed_out(doctor):
    assert says(doctor(camera=SIM | {"fps": 30})["tail"], "warning", "fps to 100")


def test_a_real_window_without_vsync_or_a_scale_is_pointed_out(doctor, tmp_path):
    with own_desktop(tmp_path):
        found = doctor(projector={"driver": "opengl", "window_px": [64, 48]})
        missing = doctor(projector={"driver": "opengl"})
    assert says(found["projector"], "ok", "opengl")
    assert not found["refresh rate"].startswith("ok")
    assert "graphics driver" in found["refresh rate"]
    assert says(found["projector scale"], "warning", "fishrig calibrate projector")
    assert says(found["display delay"], "warning", "fishrig calibrate delay")
    assert says(missing["projector"], "failed", "second screen")


@pytest.mark.parametrize(
    ("patch", "status", "words"),
    [({"photodiode": "top-left"}, "ok", "times each"), ({}, "warning", "projector.photodiode")],
)
def test_a_photodiode_needs_its_patch(tmp_path, patch, status, words):
    daq = ni_section() | {"channels": [{"name": "light", "input": "ai0", "role": "photodiode"}]}
    rig = load_rig(write_rig(tmp_path, projector={"driver": "opengl", **patch}, daq=daq))
    check = check_display_delay(rig, ProjectorInfo("", 60))
    assert (check.status, words in check.message) == (status, True)


def test_open_drain_outputs_are_pointed_out(doctor, board):
    board.product = "USB-6008"
    assert says(doctor(daq=ni_section())["digital outputs"], "warning", "open-drain", "buffer")


def test_clipped_and_flat_inputs_are_pointed_out(doctor, board):
    board.signal = lambda start_s, period_s, count: np.arange(count) % 2 * [[0.1], [20], [0]]
    found = doctor(daq=ni_section(3, rate_hz=20_000, timeout_s=30), watch_s=2)
    assert says(found["sampling"], "ok", "of 20000 samples a second")
    assert says(found["input cell0"], "ok", "0 to 0.1 V")
    assert says(found["input cell1"], "warning", "clips", "range_v")
    assert says(found["input cell2"], "warning", "flat", "amplifier")
    assert not board.tasks


def test_a_daq_that_samples_at_the_wrong_rate_fails(doctor, board):
    board.drift_ppm = -500_000
    assert says(doctor(daq=ni_section(block_s=0.002))["sampling"], "failed", "self-test")


def test_a_stage_is_checked_against_the_protocol_and_neither_moved_nor_changed(doctor, controller):
    before = controller.position_mm, dict(controller.settings)
    found = doctor("looming", daq=SIM, **stage_sections(controller))
    assert says(found["positioner"], "ok", "not yet homed", "pyserial")
    assert says(found["clearance"], "ok", "78")
    assert (controller.position_mm, controller.settings) == before


def test_a_controller_that_would_slow_the_protocol_fails(doctor, power):
    grbl = power(Grbl(settings={110: 500.0, 120: 10.0}))
    found = doctor("looming", daq=SIM, **stage_sections(grbl))
    assert says(found["positioner"], "failed", "asks for 2 cm/s", "raise")


def test_a_controller_that_cannot_hold_the_clearance_is_pointed_out(doctor, power):
    sections = stage_sections(power(Grbl(settings={23: 1})))
    sections["stage"]["toward_fish"] = "increasing"
    assert says(doctor(**sections)["clearance"], "warning", "$23")


def test_a_stage_whose_skin_is_unknown_fails(doctor, power):
    assert says(doctor(positioner=power(Zaber()).section())["positioner"], "failed", "skin")


def test_a_missing_device_fails_and_a_broken_one_that_is_not_needed_warns(doctor, tmp_path):
    assert says(doctor()["rig"], "failed", "names no device")
    assert says(doctor("omr", projector=SIM)["protocol"], "failed", "no [camera] section")
    stage = {"driver": "grbl", "port": str(tmp_path / "absent"), "travel_mm": 100}
    found = doctor("baseline", daq=SIM, positioner=stage)
    assert says(found["positioner"], "warning", "does not use it")


def test_a_librarys_own_error_is_a_finding(doctor, monkeypatch):
    monkeypatch.setattr(SimCameraSettings, "create", lambda *arguments: {}["key"])
    assert says(doctor(camera=SIM)["camera"], "failed", "KeyError")


@pytest.mark.parametrize(("free_gb", "status"), [(0.5, "failed"), (1.5, "warning"), (3, "ok")])
def test_disk_space_is_set_against_the_run(tmp_path, monkeypatch, free_gb, status):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free_gb * 1e9))
    space = next(_disk.check_disk(tmp_path / "new" / "sessions", 1e5, 1e4))
    assert space.status == status
    assert "takes about 1.0 GB" in space.message
    assert ("sessions_dir" in space.message) == (status != "ok")


def test_a_slow_or_unusable_disk_fails(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    (check,) = _disk.check_disk(tmp_path / "file" / "sessions", 1e3, 10)
    assert (check.status, "Cannot write" in check.message) == ("failed", True)
    monkeypatch.setattr(_disk, "_write_speed", lambda folder, size: 1e5)
    _, speed = _disk.check_disk(tmp_path, 1e6, 10)
    assert (speed.status, "SSD" in speed.message) == ("failed", True)
