"""The operator's commands, given at exact moments of virtual time."""

import math
import time

import numpy as np
import pytest

from analysis import InputError
from rig import open_session
from rig._engine._loop import Loop
from rig._engine._outcome import Outcome
from rig._engine._resume import plan_resume
from tests.runs import finish, plan, replay, timetable

LAZY = {"rest_s": 1, "still_s": 0.2, "timeout_s": 2, "camera.larva.alpha_s": 1000, "v0_mm_s": 20}
STOP = ("end", Outcome("stopped"))


def run_with(planned, commands):
    loop = Loop(planned)
    send = timetable(loop, commands)
    loop.context.scene.viewers.append(lambda frame: send(frame.time_s))
    return loop.run(), open_session(planned.folder)


def speed_at(session, time_s):
    display = session.array("display")
    return display["speed_mm_s"][np.searchsorted(display["time_s"], time_s)]


def test_stop_is_a_normal_ending_that_halts_the_grating(tmp_path):
    outcome, session = run_with(plan("omr", tmp_path, LAZY), {2.0: STOP})
    assert (outcome.exit_code, session.status) == (0, "stopped")
    assert [trial["status"] for trial in session.trials] == ["stopped"]
    assert speed_at(session, 1.9) > 0
    assert session.array("display")["speed_mm_s"][-1] == 0


def test_pause_lets_the_trial_finish_and_holds_the_next(tmp_path):
    _, session = run_with(
        plan("omr", tmp_path, LAZY, trials=2), {2.0: ("pause",), 9.0: ("resume",)}
    )
    first, second = session.trials
    assert (first["status"], first["outcome"]) == ("complete", "timeout")
    assert second["start_s"] == pytest.approx(9.0, abs=0.02)


def test_skip_ends_the_trial_and_then_the_rest(tmp_path):
    _, session = run_with(plan("omr", tmp_path, LAZY, trials=2), {2.0: ("skip",), 2.5: ("skip",)})
    assert [trial["status"] for trial in session.trials] == ["skipped", "complete"]
    assert speed_at(session, 2.05) == 0
    assert session.trials[1]["start_s"] == pytest.approx(2.5, abs=0.02)


def test_the_configuration_is_frozen_but_for_logged_changes(tmp_path):
    commands = {
        1.0: ("change", "rest_s", 0),
        1.5: ("change", "bouts.threshold_rad", -1),
        2.0: ("change", "bouts.threshold_rad", 0.3),
    }
    _, session = run_with(plan("omr", tmp_path, LAZY, trials=1), commands)
    changes = [e for e in session.log("events") if e["type"] == "change"]
    assert [(c["key"], c["value"], c["time_s"]) for c in changes] == [
        ("bouts.threshold_rad", 0.3, 2)
    ]
    assert len(session.summary()["warnings"]) == 2
    assert session.manifest["rig"]["bouts"]["threshold_rad"] != 0.3


def test_lossless_video_replays_to_the_same_angles_and_bouts_through_live_changes(tmp_path):
    def move_line(loop):
        x0, y0, x1, y1 = loop.context.stations["camera"].source.tail_px
        loop.inbox.put((None, ("change", "tail.line_px", [x0, y0, (x0 + 5 * x1) / 6, y1])))

    small = {"camera.width_px": 320, "camera.height_px": 240, "video.mode": "lossless"}
    keen = {"camera.larva.alpha_s": 0.3, "v0_mm_s": 20, "rest_s": 0, "still_s": 0.2, "after_s": 0.3}
    commands = {
        0.1: move_line,
        0.2: lambda _: time.sleep(1),
        2.0: ("change", "bouts.threshold_rad", 0.2),
    }
    _, live = run_with(plan("omr", tmp_path / "live", small | keen, trials=3), commands)
    again = replay(live.path, tmp_path / "again")
    assert again.manifest["devices"]["camera"]["model"] == "video file"
    assert len([e for e in again.log("events") if e["type"] == "change"]) == 2
    assert len(live.array("bouts")) >= 3
    for name in ("tail", "bouts"):
        assert again.array(name).tobytes() == live.array(name).tobytes()
    assert again.trials == live.trials


def test_a_stopped_run_resumes_at_its_next_trial(tmp_path):
    planned = plan("omr", tmp_path / "first", LAZY | {"v0_mm_s": [5, 10, 15]}, trials=4)
    _, first = run_with(planned, {5.0: STOP})
    before = (first.path / "events.jsonl").read_bytes()
    second, _ = finish(plan_resume(first, speed=math.inf, out=tmp_path / "second"))
    both = first.trials + second.trials
    assert [t["trial"] for t in both] == [1, 2, 3, 4]
    assert [t["v0_mm_s"] for t in both] == [t["v0_mm_s"] for t in planned.trials]
    assert second.manifest["resumes"] == str(first.path)
    assert (first.path / "events.jsonl").read_bytes() == before
    with pytest.raises(InputError, match="no trials left"):
        plan_resume(second)
