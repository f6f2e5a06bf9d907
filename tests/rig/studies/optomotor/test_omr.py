import numpy as np
import pandas as pd
import pytest

from hardware._cameras._sim import SimCamera
from rig._contracts._protocol_file import load_protocol
from rig._export._formats import export_session
from tests.runs import finish, plan, replay, simulate

QUICK = {"rest_s": 0.2, "still_s": 0.3}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """All 180 trials, with short rests."""
    session, loop = finish(plan("omr", tmp_path_factory.mktemp("omr"), QUICK))
    return session, loop.context.stations["camera"].source.larva.bouts


def test_the_shipped_protocol_is_the_papers():
    trials = pd.DataFrame(load_protocol("omr").trials)
    counts = trials.groupby(["v0_mm_s", "accel_mm_s2"]).size().to_dict()
    assert counts == (
        {(v, 0): 2 for v in range(1, 31)}
        | {(0, a / 10): 3 for a in range(1, 21)}
        | {(10, -a / 10): 3 for a in range(1, 21)}
    )


def test_bouts_match_the_simulators_truth(whole):
    session, truth = whole
    assert [t["status"] for t in session.trials] == ["complete"] * 180
    found = session.array("bouts")["start_s"]
    true = np.array([bout.start_s for bout in truth if bout.start_s < session.duration_s - 0.05])
    errors_s = np.abs(found[:, None] - true)
    assert np.mean(errors_s.min(axis=0) <= 0.010) >= 0.99
    assert np.mean(errors_s.min(axis=1) > 0.010) <= 0.01


def test_the_grating_is_still_by_the_second_frame_after_the_crossing(whole):
    session, display = whole[0], whole[0].array("display")
    responses = [t for t in session.trials if t["outcome"] == "response"]
    assert len(responses) > 150
    for trial in responses:
        crossing_s = trial["motion_start_s"] + trial["crossing_latency_s"]
        first, last = np.searchsorted(display["time_s"], [crossing_s, trial["end_s"]], "right")
        assert np.ptp(display["position_mm"][first:last]) == 0
        assert not display["speed_mm_s"][first + 1 : last].any()


def test_latency_counts_from_the_first_displayed_moving_frame(whole):
    session, display = whole[0], whole[0].array("display")
    starts_s = session.array("bouts")["start_s"]
    for trial in (t for t in session.trials if t["outcome"] == "response"):
        moving = (display["time_s"] > trial["start_s"]) & (display["speed_mm_s"] > 0)
        began_s = display["time_s"][moving][0]
        assert trial["latency_s"] == starts_s[starts_s > began_s][0] - began_s


def test_the_grating_never_jumps_or_runs_backwards(whole):
    steps_mm = np.diff(whole[0].array("display")["position_mm"])
    assert 0 <= steps_mm.min() <= steps_mm.max() <= 30 / 60 + 1e-9


def test_trials_without_a_bout_are_censored(tmp_path):
    lazy = QUICK | {"camera.larva.alpha_s": 1000, "timeout_s": 2, "shuffle": False}
    blocks = [{"v0_mm_s": 10}, {"v0_mm_s": 1, "accel_mm_s2": -2}]
    trials = simulate("omr", tmp_path, lazy | {"blocks": blocks}).trials
    assert [(t["outcome"], t["latency_s"], t["observed_s"]) for t in trials] == [
        ("timeout", None, 2),
        ("grating_at_rest", None, 0.5),
    ]


def test_the_same_seed_gives_the_same_session(tmp_path):
    a, b, c = (
        simulate("omr", tmp_path / name, QUICK, seed=seed, trials=3)
        for name, seed in (("a", 5), ("b", 5), ("c", 6))
    )
    assert a.trials == b.trials != c.trials
    for name in a.streams:
        assert a.array(name).tobytes() == b.array(name).tobytes()


def test_replay_without_video_gives_the_same_bouts_and_trials(whole, tmp_path):
    again = replay(whole[0].path, tmp_path)
    assert again.simulated
    assert again.trials == whole[0].trials
    for name in ("tail", "bouts", "display"):
        assert again.array(name).tobytes() == whole[0].array(name).tobytes()


def test_replay_with_another_threshold_scores_the_trials_again(tmp_path):
    session = simulate("omr", tmp_path / "run", QUICK, trials=3)
    session.exclude_trial(2, reason="a bubble")
    again = replay(session.path, tmp_path / "again", overrides={"bouts.threshold_rad": 9})
    assert all(trial["latency_s"] for trial in session.trials)
    assert [trial["latency_s"] for trial in again.trials] == [None] * 3
    assert [trial["excluded"] for trial in again.trials] == [False, True, False]


def test_csv_export_holds_the_sessions_values(tmp_path):
    session = simulate("omr", tmp_path / "run", QUICK, trials=2)
    session.add_note("=SUM(A1) twitchy")
    export_session(session, "csv", tmp_path / "csv")
    trials, tail, bouts, notes = (
        pd.read_csv(tmp_path / "csv" / f"{name}.csv")
        for name in ("trials", "tail", "bouts", "notes")
    )
    assert list(trials["latency_s"]) == [trial["latency_s"] for trial in session.trials]
    assert list(tail["angle_rad"]) == list(session.array("tail")["angle_rad"])
    assert list(bouts["start_s"]) == list(session.array("bouts")["start_s"])
    assert tail["simulated"].all()
    assert not notes["text"][0].startswith("=")
    with pytest.raises(ValueError, match="already exists"):
        export_session(session, "csv", tmp_path / "csv")


def test_a_camera_that_pauses_without_losing_count_marks_the_trial(tmp_path, monkeypatch):
    def due_s(camera):
        return camera._number / 200 + 0.3 * (camera._number > 220)

    monkeypatch.setattr(SimCamera, "due_s", due_s)
    session = simulate("omr", tmp_path, QUICK, trials=2)
    assert [trial["faults"] for trial in session.trials] == [["camera_paused"], []]
