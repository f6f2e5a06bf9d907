"""A calibration holds only while all that it rests on does."""

import json
import time

import numpy as np
import pytest

from analysis import InputError
from hardware._devices import ProjectorInfo
from hardware._positioners._grbl import GrblPositioner
from hardware._projectors._sim import SimProjectorSettings
from rig import open_session
from rig._config import basis, check_calibrations, doubts, read_toml, store_calibration
from rig._config._calibration import calibration_file
from rig._contracts import load_protocol, load_rig
from rig._engine import Outcome, plan_resume
from rig._engine._loop import Loop
from rig._setup.calibrate import _jogger, calibrate, obstacle
from rig._setup.calibrate._skin import NEAR
from rig._setup.doctor._examine import examine
from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.ni import HOOK, Board
from tests.hardware.standins.rigs import write_rig
from tests.hardware.standins.zaber import Zaber
from tests.rig.setup.test_calibration import Scripted
from tests.runs import plan, simulate

POKE = """
from rig import Experiment

class Poke(Experiment):
    needs = ("positioner",)

    def trial(self, rig, trial):
        for distance_cm in (0.25, 1.2, 0.25):
            yield from rig.stage.travel(distance_cm, 5)
"""
SENSOR = {"name": "place", "input": "ai1", "role": "stage"}


@pytest.fixture
def power(power, monkeypatch):
    monkeypatch.setattr(_jogger, "_SPEED_MM_S", 100)
    monkeypatch.setattr(_jogger, "_ACCEL_MM_S2", 3000)
    return power


def measure_skin(file, *first):
    """Finds it 14 mm from home."""
    jogs = [*first, "Toward 10 mm", "Toward 1 mm", NEAR]
    return calibrate("skin", load_rig(file), Scripted(1.21, "Away from the fish", *jogs, 3.0, 13.0))


def poke(folder, file, keys=None):
    (folder / "poke.py").write_text(POKE, encoding="utf-8")
    keys = {"settle_s": 0} | (keys or {})
    return Loop(plan(folder / "poke.py", folder / "session", keys, rig=file, speed=1)).run()


@pytest.fixture
def low_grbl(power, tmp_path, monkeypatch):
    """Homing is timed to find lost steps, which a busy computer must not disturb."""
    monkeypatch.setattr(GrblPositioner, "_return_home", lambda self: (0 * self._homing_cycle(), 0))
    grbl = power(Grbl(1, settings={23: 1, 25: 2400.0}))
    file = write_rig(tmp_path, positioner=grbl.section())
    assert measure_skin(file)["passed"]
    return grbl, file


def test_a_change_in_the_rig_file_or_on_the_command_line_is_refused(low_grbl, tmp_path):
    grbl, file = low_grbl
    with pytest.raises(InputError, match=r"axis was X, and is now Y.*calibrate skin"):
        poke(tmp_path, file, {"positioner.axis": "Y"})
    write_rig(tmp_path, positioner=grbl.section() | {"travel_mm": 160})
    with pytest.raises(InputError, match=r"travel_mm was 150, and is now 160"):
        poke(tmp_path, file)
    write_rig(tmp_path, positioner=grbl.section() | {"poll_hz": 50})
    assert poke(tmp_path, file).status == "complete"


def test_a_change_in_the_controller_is_refused_before_it_moves(low_grbl, tmp_path):
    grbl, file = low_grbl
    for number, value in {3: 1, 23: 0, 27: 2.0, 100: 260.0}.items():
        before, grbl.settings[number], driven_s = grbl.settings[number], value, grbl.driven_s
        outcome = poke(tmp_path, file)
        assert outcome.bad_input
        assert f"the positioner's ${number} " in outcome.message
        assert grbl.driven_s == driven_s
        grbl.settings[number] = before
    grbl.settings[101] = 80.0  # Another axis's.
    found = {check.subject: check.status for check in examine(load_rig(file), watch_s=0.1)}
    assert (found["positioner"], found["guard"], found["motor"]) == ("ok", "warning", "warning")
    assert not {"homing", "skin"} & found.keys()


def test_an_earlier_skin_never_comes_back(low_grbl, tmp_path):
    file = low_grbl[1]
    (tmp_path / "poke.py").write_text(POKE, encoding="utf-8")
    loop = Loop(plan(tmp_path / "poke.py", tmp_path / "stopped", rig=file, speed=1))
    loop.inbox.put((None, ("end", Outcome("stopped"))))
    loop.run()
    stopped, first_mm = open_session(tmp_path / "stopped"), load_rig(file).config.stage.skin_mm
    assert plan_resume(stopped).rig.stage.skin_mm == first_mm
    section = read_toml(file)["positioner"]
    write_rig(tmp_path, positioner=section, stage={"clearance_cm": 0.22})
    with pytest.raises(InputError, match=r"\[stage\] has changed since this run.*--rig"):
        plan_resume(stopped)

    assert measure_skin(file, "Toward 10 mm")["passed"]
    with pytest.raises(InputError, match="skin calibration has changed since this run"):
        plan_resume(stopped)
    stored = calibration_file(file)
    stored.write_bytes(stored.read_bytes().rstrip())
    assert load_rig(file).config.stage.skin_mm == pytest.approx(first_mm + 10, abs=0.01)

    wrong = Scripted(1.21, "Away from the fish", "Toward 10 mm", "Toward 1 mm", NEAR, 3.0, 15.0)
    assert not calibrate("skin", load_rig(file), wrong)["passed"]
    with pytest.raises(InputError, match=r"latest skin calibration failed.*off by \+2"):
        poke(tmp_path, file)
    stored.write_bytes(stored.read_bytes()[:-20])
    with pytest.raises(InputError, match="is damaged"):
        load_rig(file)


def test_a_zabers_scale_and_an_older_file_are_refused(power, tmp_path):
    zaber = power(Zaber(0.1))
    stale = {"skin_mm": 90.0, "skin_sphere_cm": 1.21, "toward_fish": "increasing"}
    file = write_rig(tmp_path, positioner=zaber.section(), stage=stale)
    assert measure_skin(file)["passed"]
    with pytest.raises(InputError, match="microstep_um was"):
        poke(tmp_path, file, {"positioner.microstep_um": 0.476})
    write_rig(tmp_path, positioner=zaber.section(), stage=stale | {"skin_sphere_cm": 0.64})
    with pytest.raises(InputError, match=r"skin_sphere_cm was 1\.21, and is now 0\.64"):
        poke(tmp_path, file)
    write_rig(tmp_path, positioner=zaber.section(), stage=stale)
    zaber.settings["resolution"] = 32
    assert "resolution was 64, and is now 32" in poke(tmp_path, file).message

    record = json.loads(calibration_file(file).read_text())
    del record["depends_on"]
    calibration_file(file).write_text(json.dumps(record) + "\n")
    assert load_rig(file).config.stage.skin_mm == pytest.approx(14, abs=0.01)
    with pytest.raises(InputError, match=r"does not record the set-up.*calibrate skin"):
        poke(tmp_path, file)


def test_steps_lost_while_measuring_the_skin_fail_the_calibration(power, tmp_path):
    zaber = power(Zaber(0.1))
    file = write_rig(tmp_path, positioner=zaber.section())
    result = measure_skin(
        file,
        "Toward 10 mm",
        lambda _: zaber.stick() or "Away 10 mm",
        lambda _: zaber.free() or "Away 1 mm",
    )
    assert (result["passed"], result["stored"]) == (False, None)
    assert "lost 10.0 mm of steps" in result["message"]


@pytest.fixture
def sensed(power, tmp_path, monkeypatch):
    """A Zaber with a noisy sensor of 0.2 V/mm on a real nidaqmx task."""
    zaber, noise = power(Zaber(0.1)), np.random.default_rng(0)

    def volts(start_s, period_s, count):
        place_mm = zaber.axis.trace_mm(start_s + period_s * np.arange(count))
        return (1 + 0.2 * place_mm + noise.normal(0, 0.02, count))[None]

    board = Board(volts)
    monkeypatch.setattr(HOOK, lambda *arguments: board)
    daq = {"driver": "nidaqmx", "rate_hz": 2000, "channels": [SENSOR], "block_s": 0.01}
    stage = {"skin_mm": 14.0, "skin_sphere_cm": 1.21, "toward_fish": "increasing"}
    sections = {"positioner": zaber.section(), "daq": daq | {"timeout_s": 10}, "stage": stage}
    return zaber, write_rig(tmp_path, **sections), sections


def test_a_calibrated_sensor_replaces_homing_and_ends_a_run_that_slips(sensed, tmp_path):
    zaber, file, sections = sensed
    found = calibrate("sensor", load_rig(file), Scripted("Done", "Away from the fish", 14.0))
    assert list(found["settings"].values()) == pytest.approx([5, -5], abs=0.1)
    assert poke(tmp_path, file).status == "complete"
    session = open_session(tmp_path / "session")
    assert session.summary()["stage_guard"] == "sensor"
    assert not [event for event in session.log("events") if event["type"] == "homed"]

    drive, since_s = zaber.drive, time.perf_counter()

    def lose_steps(counted_mm, *ramp):
        drive(counted_mm, *ramp, share=0.9 if 1 < counted_mm < zaber.counted_mm else 1)

    zaber.drive = lose_steps
    (tmp_path / "again").mkdir()
    outcome = poke(tmp_path / "again", file)
    assert (outcome.status, "has lost steps" in outcome.message) == ("fault", True)
    assert zaber.axis.trace_mm(np.arange(since_s, time.perf_counter(), 0.001)).max() < 14.01
    assert zaber.position_mm < 11.51

    sections["daq"]["channels"] = [SENSOR | {"input": "ai2"}]
    with pytest.raises(InputError, match=r"input was ai1.*calibrate sensor"):
        poke(tmp_path, write_rig(tmp_path, **sections))


def test_a_path_must_leave_room_for_the_sensors_tolerance(sensed, tmp_path):
    keys = {"stage.sensor_mm_per_v": 5, "stage.sensor_zero_mm": -5, "stage.clearance_cm": 0.24}
    assert "must end 0.29 cm or more" in poke(tmp_path, sensed[1], keys).message
    assert "role" in obstacle("sensor", load_rig("looming-example"))


SCREEN = {"screen": "DLP", "width_px": 1920, "height_px": 1080, "vsync": True}


def stored(folder, kind, settings, info, **sections):
    file = write_rig(folder, **sections)
    record = {"type": kind, "settings": settings, "measured": {"delay_ms": 20.0}}
    record["depends_on"] = basis(kind, load_rig(file).config, info)
    store_calibration(file, read_toml(file), record)
    return file


def test_a_projectors_scale_rests_on_its_screen(tmp_path):
    projector, info = {"driver": "opengl"}, {"refresh_hz": 60.0, "details": SCREEN}
    rig = load_rig(
        stored(tmp_path, "projector", {"projector.px_per_mm": 4.0}, info, projector=projector)
    )
    assert not check_calibrations(rig.calibration, rig.config, {"projector": info})
    smaller = info | {"details": SCREEN | {"width_px": 1280}}
    with pytest.raises(
        InputError, match=r"width_px was 1920, and is now 1280.*calibrate projector"
    ):
        check_calibrations(rig.calibration, rig.config, {"projector": smaller})
    assert not check_calibrations(rig.calibration, rig.config, {"camera": None})

    file = write_rig(
        tmp_path, projector=projector | {"window_px": [800, 600]}, camera={"driver": "sim"}
    )
    with pytest.raises(InputError, match="window_px was unset"):
        plan("omr", tmp_path / "session", rig=file, speed=1)
    plan("omr", tmp_path / "session", {"projector.px_per_mm": 3}, rig=file, speed=1)

    del rig.calibration["projector"]["depends_on"]  # As an earlier release wrote it.
    (doubt,) = check_calibrations(rig.calibration, rig.config, {"projector": info})
    assert "calibrate projector" in doubt.message


def test_a_delay_keeps_the_margin_that_it_was_measured_at_and_rests_on_the_queue(tmp_path):
    projector, info = {"driver": "opengl"}, {"refresh_hz": 60.0, "details": SCREEN}
    stored(tmp_path, "delay", {}, info, projector=projector | {"draw_ahead_frames": 0.5})
    file = write_rig(tmp_path, projector=projector)

    def said(info, overrides=None):
        rig = load_rig(file, overrides)
        del rig.calibration["delay"]["depends_on"]["device"]["queued_frames"]  # As first released.
        return " ".join(d.message for d in doubts(rig.calibration, rig.config, {"projector": info}))

    assert load_rig(file).config.projector.draw_ahead_frames == 0.5
    assert not said(info)
    assert "was 0.5, and is now auto" in said(info, {"projector.draw_ahead_frames": "auto"})
    assert "queued_frames was 0" in said(info | {"details": SCREEN | {"queued_frames": 1}})


def test_a_cameras_scale_survives_cropping_but_not_binning(tmp_path):
    info = {"model": "acA", "width_px": 640, "details": {"serial": "1", "region": {}}}
    file = stored(
        tmp_path, "camera", {}, info, camera={"driver": "basler", "transport": "emulator"}
    )

    def dropped(info, **features):
        rig = load_rig(file, {"camera.features": features})
        return any(d.drops for d in doubts(rig.calibration, rig.config, {"camera": info}))

    assert not dropped(info | {"width_px": 320}, Gamma=1.0)
    assert dropped(info, BinningHorizontal=2)
    assert dropped(info | {"details": {"serial": "2", "region": {}}})


@pytest.mark.parametrize(("measured_hz", "kept"), [(59.9, True), (120.0, False)])
def test_a_delay_measured_at_another_refresh_rate_is_left_out(
    tmp_path, monkeypatch, measured_hz, kept
):
    monkeypatch.setattr(SimProjectorSettings, "simulated", False)
    info = vars(ProjectorInfo("", measured_hz))
    file = stored(
        tmp_path, "delay", {}, info, projector={"driver": "sim"}, camera={"driver": "sim"}
    )
    keys = {"timeout_s": 0.1, "settle_s": 0, "still_s": 0.01}
    session = simulate("omr", tmp_path / "session", keys, rig=file, trials=1, speed=1)
    assert ("delay" in session.manifest["calibration"]) is kept
    assert any("calibrate delay" in warning for warning in session.summary()["warnings"]) != kept


def test_doctor_names_each_fault_of_a_factory_fresh_board(power, tmp_path):
    grbl = power(Grbl(settings={100: 1600.0}))
    stage = {"skin_mm": -80.0, "skin_sphere_cm": 1.21, "toward_fish": "decreasing"}
    file = write_rig(tmp_path, positioner=grbl.section(), daq={"driver": "sim"}, stage=stage)
    checks = examine(load_rig(file), load_protocol("looming"), watch_s=0.1)
    found = {check.subject: (check.status, check.message) for check in checks}
    for subject, status, words in [
        ("motor", "warning", "$1=255"),
        ("step rate", "warning", "30 kHz"),
        ("homing", "failed", "HOMING_SINGLE_AXIS_COMMANDS"),
        ("positioner", "failed", "coarser microsteps"),
    ]:
        assert found[subject][0] == status
        assert words in found[subject][1]
