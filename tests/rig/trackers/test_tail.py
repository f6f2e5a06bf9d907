"""The tail tracker in runs and replays, when things go wrong."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from analysis.tail import Doubt
from rig import open_session
from rig._analyze import _runner
from rig._engine._loop import Loop
from rig._export._csv import export
from rig._trackers.tail import TRACKER
from rig._trackers.tail._bouts import BoutTracking
from tests.analysis.tail import footage as f
from tests.runs import finish, fishrig, plan, replay

QUICK = {"camera.width_px": 260, "camera.height_px": 220, "rest_s": 0.5, "settle_s": 0.1}


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("struggles", None),
        ("slip", "slipped by 14 px"),
        ("light_half", "of what it was at 3.50 s"),
        ("light_quarter", "of what it was at 3.50 s"),
    ],
)
def test_the_struggling_larva_has_its_12_bouts_whatever_befalls_it(data, tmp_path, name, warning):
    session = replay(data / "tail_hard" / f"{name}.mkv", tmp_path / "out")
    summary = session.summary()
    starts_s = [bout["start_s"] for bout in summary["bouts"]]
    assert not f.shortfalls(f.recording(data, "struggles"), starts_s, summary["frames_untracked"])
    assert [warning in told for told in summary["warnings"]] == [True] * bool(warning)
    tail = session.array("tail")
    assert (
        abs(np.median(tail["angle_rad"][tail["vigour_rad"] < 0.02])) < 0.1
    )  # Its posture varies by 0.2.
    assert session.manifest["devices"]["camera"]["tail_calibration"]["base_px"][1] > 56
    assert "struggle" in {bout["type"] for bout in summary["bouts"]}


def test_a_bubble_starts_no_bout_and_its_frames_are_marked(data, tmp_path):
    session = replay(data / "tail_hard" / "bubble.mkv", tmp_path / "out")
    tail, summary = session.array("tail"), session.summary()
    assert summary["bouts"] == []
    assert "bubble" in summary["warnings"][0]
    assert np.array_equal(tail["doubt"] > 0, np.isnan(tail["angle_rad"]))
    assert set(np.flatnonzero(tail["doubt"])) <= set(range(130, 260))
    assert (tail["confidence"][tail["doubt"] > 0] < 0.4).all()


def test_a_false_frame_rate_points_to_fps(data, tmp_path):
    video = data / "tail_hard" / "claims_30fps.avi"
    assert "--fps" in replay(video, tmp_path / "slow").summary()["warnings"][-1]
    true = replay(video, tmp_path / "true", fps=200).summary()
    assert (len(true["bouts"]), true["warnings"]) == (2, [])


def test_a_line_across_the_larva_is_refused(data, tmp_path):
    video, line = data / "tail" / "bonzeb_omr.mkv", "84,99,152,102"
    done = fishrig(
        "replay", video, "--headless", "--tail", line, "--out", tmp_path / "out", expect=2
    )
    assert "runs across the larva" in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module", params=[False, True], ids=["vigour", "early"])
def troubled(tmp_path_factory, request):
    """Both mishaps come while the first grating moves, before the larva's answer at 1.6 s."""
    larva = {"model": "integrator", "spontaneous_hz": 0, "slip_at_s": 1.6, "slip_deg": 10}
    larva |= {"light_at_s": 2.1, "light_factor": 0.3}
    settings = QUICK | {f"camera.larva.{key}": value for key, value in larva.items()}
    settings |= {"blocks": [{"v0_mm_s": 15, "repeats": 4}], "bouts.early": request.param}
    settings |= {"video.mode": "off", "camera.drop_fraction": 0.002}
    session, loop = finish(plan("omr", tmp_path_factory.mktemp("run") / "out", settings))
    return session, loop.context.stations["camera"].source.larva


def test_the_grating_stops_for_true_bouts_alone(troubled):
    session, larva = troubled
    true_s = [bout.start_s for bout in larva.bouts]
    assert session.array("bouts")["start_s"] == pytest.approx(true_s, abs=0.01)
    assert [trial["latency_s"] for trial in session.trials] == pytest.approx([1.613] * 4, abs=0.02)
    first = session.trials[0]
    mishaps = session.summary()["tail_mishaps"]
    assert [mishap["cause"] for mishap in mishaps] == ["slip", "light"]
    assert all(0 < m["from_s"] - first["motion_start_s"] < first["latency_s"] for m in mishaps)
    assert [trial["bout_type"] for trial in session.trials] == [
        bout["type"] for bout in session.summary()["bouts"]
    ]
    assert not any(trial["faults"] for trial in session.trials)


def test_a_replay_of_the_angles_repeats_the_bouts_and_the_warnings(troubled, tmp_path):
    before = troubled[0].summary()
    after = replay(troubled[0].path, tmp_path / "out").summary()
    assert (after["bouts"], after["tail_mishaps"]) == (before["bouts"], before["tail_mishaps"])
    assert {mishap["message"] for mishap in before["tail_mishaps"]} <= set(after["warnings"])


def test_exported_bouts_have_their_types_by_name(troubled, tmp_path):
    session = troubled[0]
    export(session, tmp_path, lambda share: None)
    types = [bout["type"] for bout in session.summary()["bouts"]]
    assert pd.read_csv(tmp_path / "bouts.csv")["type"].tolist() == types
    assert set(types) <= {"forward", "turn_left", "turn_right"}


def test_the_report_counts_bouts_and_responses_by_type(troubled, monkeypatch, tmp_path):
    monkeypatch.setattr(_runner, "write_report", lambda report, folder: None)
    done = _runner.analyze("omr", troubled[0].path, out=tmp_path / "report")
    table = done.tables["bout_types"].set_index("type").query("bouts > 0")
    expected = Counter(trial["bout_type"] for trial in troubled[0].trials)
    assert table["bouts"].to_dict() == table["responses"].to_dict() == expected


def test_the_overlay_of_a_recorded_frame_follows_the_slip(data, tmp_path):
    session = replay(data / "tail_hard" / "slip.mkv", tmp_path / "out")
    frames = f.recording(data, "slip").frames
    before, after = (TRACKER.overlay_at(session, n)(frames[n]) for n in (360, 445))
    assert np.subtract(after.guide.line_px, before.guide.line_px) == pytest.approx(
        [14, 0] * 2, abs=1
    )
    assert "slipping" in TRACKER.overlay_at(session, 400)(frames[400]).caption


def test_trials_wait_for_a_larva_that_has_left_and_then_the_run_ends(tmp_path):
    settings = {
        "camera.larva.leave_at_s": 1.5,
        "tail.wait_s": 6,
        "timeout_s": 1,
        "video.mode": "off",
    }
    outcome = Loop(plan("omr", tmp_path / "out", QUICK | settings, trials=3)).run()
    session = open_session(tmp_path / "out")
    assert outcome.status == "fault"
    assert [(trial["outcome"], trial["faults"]) for trial in session.trials] == [
        ("censored", ["tail_lost"])
    ]
    events = {event["type"]: event for event in reversed(session.log("events"))}
    assert "left its place at 1.50 s" in events["warning"]["message"]
    assert events["warning"]["time_s"] < 1.6
    assert events["held"]["message"] == "The larva has left its place."
    assert session.array("tail")["doubt"][-1] == Doubt.LEFT
    assert TRACKER.health(session, 5.0)["Untracked"].text == "larva has left"


@pytest.mark.parametrize(("stroke_rad", "warned"), [(0.03, True), (1.0, False)])
def test_early_bouts_in_which_the_tail_hardly_moves_are_warned_of(
    tmp_path, monkeypatch, stroke_rad, warned
):
    take = BoutTracking.take

    def jump(self, frame, time_s, angle_rad, joints_rad):
        bend_rad = stroke_rad * (time_s > 0.7)
        take(self, frame, time_s, bend_rad, np.eye(len(joints_rad))[4] * bend_rad)

    monkeypatch.setattr(BoutTracking, "take", jump)
    settings = QUICK | {"bouts.early": True, "timeout_s": 1, "after_s": 0.3}
    summary = finish(plan("omr", tmp_path / "out", settings, trials=1))[0].summary()
    assert len(summary["bouts"]) == 1
    assert any("In 1 of the bouts that the early" in told for told in summary["warnings"]) == warned
