"""Each device fault, through a real driver and the engine: safe state, message and data."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hardware._cameras import CameraSettings
from rig import open_session
from rig._contracts._clock import VirtualClock
from rig._engine._loop import Loop
from rig._engine._outcome import Outcome
from rig._engine._rescue import rescue
from rig._engine._resume import plan_resume
from rig._session._manifest import is_session
from tests.hardware.projectors.desktop import own_desktop
from tests.hardware.standins.driving import create
from tests.hardware.standins.rigs import film_section, ni_section, stage_sections, write_rig
from tests.hardware.standins.zaber import Zaber
from tests.runs import plan, wait_for

# The larva never moves, so the grating runs until the fault.
OMR = {"settle_s": 0, "still_s": 0.1, "v0_mm_s": 20, "accel_mm_s2": 0, "timeout_s": 100}
PUSH = """
from rig import Experiment

class Push(Experiment):
    needs = ("positioner", "daq")
    species = "electric-fish"

    def trial(self, rig, trial):
        rig.daq.set_analog(0, 0.5)
        yield from rig.stage.travel(0.5, 0.1, 150)
"""
CLOSE = """
from rig import Experiment
from stimuli import Grating
from tests.hardware.projectors.faulty import ClosesTheWindow

class Close(Experiment):
    needs = ("projector", "daq")

    def trial(self, rig, trial):
        rig.daq.set_analog(0, 0.5)
        showing = rig.screen.show(Grating(speed_mm_s=10))
        yield from rig.until(lambda: showing.start_s is not None, 100)
        rig.screen.show(ClosesTheWindow())
        yield from rig.wait(100)
"""
SYNC_ONLY = ni_section(rate_hz=1000, timeout_s=30) | {
    "channels": [{"name": "sync", "input": "ai0", "role": "other"}]
}


def run_with(planned, disturb):
    """Runs `disturb(loop, session)` beside the loop. Returns the outcome and the stored session."""
    loop = Loop(planned)

    def beside():
        try:
            wait_for(lambda: loop.ending or (loop.context.trial and is_session(planned.folder)))
            assert not loop.ending
            disturb(loop, open_session(planned.folder))
            wait_for(lambda: loop.ending)
        finally:
            loop.inbox.put((None, ("end", Outcome("stopped"))))

    with ThreadPoolExecutor() as pool:
        disturbing = pool.submit(beside)
        outcome = loop.run()
        assert not disturbing.exception(), outcome
    return outcome, open_session(planned.folder)


def assert_named(outcome, session, *words):
    assert (outcome.status, outcome.exit_code) == ("fault", 1)
    assert all(word in outcome.message for word in words), outcome.message
    summary = session.summary()
    assert session.finished
    assert (summary["status"], summary["message"]) == ("fault", outcome.message)
    (trial,) = summary["trials"]
    assert trial["status"] == "fault"
    assert "device" in trial["faults"]


@pytest.fixture(scope="module")
def omr_rig(tmp_path_factory):
    """Basler's emulator, showing a larva at rest."""
    folder = tmp_path_factory.mktemp("omr")
    camera = create(CameraSettings, {"driver": "sim"}, VirtualClock())
    camera.open()
    section = film_section(folder, camera.sample()[:2], fps=30) | {"timeout_s": 2}
    tail = {"line_px": [float(value) for value in camera.tail_px]}
    return write_rig(folder, camera=section, projector={"driver": "sim"}, tail=tail)


def camera_nodes(loop, session):
    """Waits until the grating is moving."""
    wait_for(lambda: (session.array("display")["position_mm"] > 2).any())
    return loop.context.stations["camera"].source.nodes


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda nodes: nodes.execute("FirePnPCallback"), ["camera was disconnected", "cable"]),
        (lambda nodes: nodes.put("TriggerMode", "On"), ["camera stalled", "cable"]),
    ],
    ids=["unplugged", "stalled"],
)
def test_a_lost_camera_halts_the_grating_and_the_run_can_be_resumed(
    omr_rig, tmp_path, fault, words
):
    planned = plan("omr", tmp_path / "a", OMR, rig=omr_rig, speed=1, trials=2)
    outcome, session = run_with(planned, lambda *run: fault(camera_nodes(*run)))
    assert_named(outcome, session, *words)
    assert session.array("display")["speed_mm_s"][-1] == 0
    tail = session.array("tail")
    assert len(tail) > 2
    assert np.isfinite(tail["angle_rad"]).all()

    def stop(loop, session):
        camera_nodes(loop, session)
        loop.inbox.put((None, ("end", Outcome("stopped"))))

    outcome, resumed = run_with(plan_resume(session, out=tmp_path / "b"), stop)
    assert outcome.status == "stopped"
    assert [trial["trial"] for trial in resumed.trials] == [2]


def test_frames_that_the_driver_drops_are_counted_and_the_run_goes_on(omr_rig, tmp_path):
    def drop(loop, session):
        nodes = camera_nodes(loop, session)
        nodes.put("ForceFailedBufferCount", 3)
        nodes.execute("ForceFailedBuffer")
        wait_for(lambda: (np.diff(session.array("tail")["frame"]) > 1).any())
        for trial in (1, 2):
            wait_for(lambda trial=trial: loop.context.trial == trial)
            loop.inbox.put((None, ("skip",)))

    planned = plan("omr", tmp_path / "a", OMR | {"rest_s": 0}, rig=omr_rig, speed=1, trials=2)
    outcome, session = run_with(planned, drop)
    assert outcome.status == "complete"
    assert session.summary()["frames_dropped"] == 3
    assert "The camera lost 3 of its frames, once." in session.summary()["warnings"]
    assert session.array("display")["speed_mm_s"][-1] == 0


def pushing(folder, controller, **positioner):
    """An output is on, and the sphere is creeping toward the fish, over a minute away."""
    (folder / "push.py").write_text(PUSH, encoding="utf-8")
    sections = stage_sections(controller)
    sections["positioner"] |= positioner
    rig = write_rig(folder, daq=SYNC_ONLY, **sections)
    return plan(folder / "push.py", folder / "session", {"settle_s": 0}, rig=rig, speed=1)


def once_under_way(fault):
    def disturb(loop, session):
        wait_for(lambda: session.array("stage")["moving"].sum() > 2)
        wait_for(lambda: (session.array("voltage")["volts"] == 0.5).any())
        fault()

    return disturb


def assert_safe_and_saved(controller, board, session):
    wait_for(lambda: not controller.moving, 10)
    assert ("Dev1/ao0", 0.5) in board.writes
    assert not any(board.outputs.values())
    assert not board.tasks
    assert session.array("stage")["distance_cm"].min() > 1
    assert session.array("voltage_blocks")["count"].sum() == len(session.array("voltage")) > 0


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda stage: setattr(stage, "mute", True), ["does not answer", "power and cable"]),
        (lambda stage: setattr(stage, "garble", 999), ["garbled", "positioner.baud"]),
        (lambda stage: stage.stall(), ["stalled", "nothing blocks it"]),
    ],
    ids=["silence", "garbage", "stall"],
)
def test_a_stage_fault_stops_it_and_zeroes_the_outputs(tmp_path, controller, board, fault, words):
    planned = pushing(tmp_path, controller)
    outcome, session = run_with(planned, once_under_way(lambda: fault(controller)))
    assert_named(outcome, session, controller.port, *words)
    assert_safe_and_saved(controller, board, session)


def test_an_unplugged_stage_runs_on_only_to_its_target(tmp_path, controller, board):
    outcome, session = run_with(pushing(tmp_path, controller), once_under_way(controller.unplug))
    assert_named(outcome, session, "disconnected", "runs on to its target")
    assert not any(board.outputs.values())
    final_mm = controller.axis.position_mm(time.perf_counter() + 1000) + controller.zero_mm
    assert abs(final_mm) == pytest.approx(75, abs=0.01)
    assert max(map(abs, controller.limits_mm)) == pytest.approx(78, abs=0.01)


@pytest.mark.parametrize(
    ("code", "words"),
    [(-200279, ["overflowed its buffer", "daq.buffer_s"]), (-88709, ["disconnected", "cable"])],
    ids=["overflow", "unplugged"],
)
def test_a_daq_fault_stops_the_stage(tmp_path, power, board, code, words):
    zaber = power(Zaber())
    fault = once_under_way(lambda: setattr(board, "input_error", code))
    outcome, session = run_with(pushing(tmp_path, zaber), fault)
    assert_named(outcome, session, "NI DAQ", *words)
    assert_safe_and_saved(zaber, board, session)


def test_after_a_dead_loop_the_outputs_are_zeroed_and_a_lost_stage_is_named(tmp_path, power, board):
    zaber = power(Zaber())
    planned = pushing(tmp_path, zaber)
    board.outputs |= {"Dev1/ao0": 0.5, "Dev1/port0/line0": True}
    zaber.unplug()
    assert "positioner could not be made safe" in rescue(planned, "It died.").message
    assert not any(board.outputs.values())


def test_a_closed_projector_window_ends_the_run(tmp_path, board):
    (tmp_path / "close.py").write_text(CLOSE, encoding="utf-8")
    rig = write_rig(tmp_path, projector={"driver": "opengl", "window_px": [64, 48]}, daq=SYNC_ONLY)
    planned = plan(tmp_path / "close.py", tmp_path / "session", {"settle_s": 0}, rig=rig, speed=1)
    with own_desktop(tmp_path):
        outcome = Loop(planned).run()
    session = open_session(planned.folder)
    assert_named(outcome, session, "window was closed")
    assert ("Dev1/ao0", 0.5) in board.writes
    assert not any(board.outputs.values())
    assert (session.array("display")["speed_mm_s"] == 10).any()
