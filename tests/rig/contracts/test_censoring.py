"""A fault costs only what it touches, and what is left out never depends on latency."""

import json
import shutil

import numpy as np
import pytest

from hardware._cameras._sim import SimCamera
from rig import open_session
from rig._analyze import Source
from rig._contracts import Experiment, Gap, censored, censored_trials, find_experiment, is_usable
from rig._files.tables import TableFormat
from rig._session import is_news
from rig._stations._video_recorder import VideoRecorder
from rig._studies.optomotor._inputs import Parameters, read
from tests.runs import finish, plan, replay, simulate

OMR = {"rest_s": 0, "still_s": 0.2, "after_s": 0.1, "v0_mm_s": 15, "accel_mm_s2": 0}
OMR |= {"camera.width_px": 240, "camera.height_px": 180}
TAIL = {"tail": "camera"}
ANSWERED = {"outcome": "response", "motion_start_s": 10.0, "latency_s": 2.0, "observed_s": 2.0}


def gap(from_s, source="camera"):
    return Gap("frames_dropped", source, from_s, from_s + 0.2)


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    gaps = {"camera.drop_fraction": 0.06, "camera.drop_gap_s": 0.2}
    session, loop = finish(plan("omr", tmp_path_factory.mktemp("gaps"), OMR | gaps, trials=30))
    return session, np.array(
        [b.start_s for b in loop.context.stations["camera"].source.larva.bouts]
    )


def test_single_lost_frames_are_counted_once_and_cost_no_trial(tmp_path):
    session = simulate("omr", tmp_path, OMR | {"camera.drop_fraction": 0.01}, trials=12)
    summary = session.summary()
    assert summary["frames_dropped"] > 20
    assert [(t["outcome"], t["faults"]) for t in session.trials] == [("response", [])] * 12
    (warning,) = summary["warnings"]
    assert warning.startswith(f"The camera lost {summary['frames_dropped']} of its frames, ")


def test_long_gaps_censor_and_every_latency_that_is_kept_is_true(gappy):
    session, true_starts_s = gappy
    assert all(map(is_usable, session.trials))
    assert 3 < sum(trial["outcome"] == "censored" for trial in session.trials) < 27
    for trial in (t for t in session.trials if t["observed_s"]):
        true_s = np.append(true_starts_s, np.inf) - trial["motion_start_s"]
        if trial["outcome"] == "censored":
            assert trial["latency_s"] is None
            assert true_s[true_s > 0][0] > trial["observed_s"] - 0.01
        else:
            assert trial["latency_s"] == pytest.approx(true_s[true_s > 0][0], abs=0.01)


def test_the_operator_hears_of_the_first_gap_and_then_of_all_at_once(gappy):
    events = gappy[0].log("events")
    first, *gathered = [event["message"] for event in events if is_news(event)]
    assert first.startswith("The camera lost frames at ")
    assert len(gathered) == 2
    assert f", {sum(event['type'] == 'fault' for event in events)} times" in gathered[1]


def test_a_replay_censors_the_same_trials(gappy, tmp_path):
    assert replay(gappy[0].path, tmp_path).trials == gappy[0].trials


def test_a_session_recorded_without_censoring_gets_it_when_read(gappy, tmp_path):
    old = shutil.copytree(gappy[0].path, tmp_path / "old")
    manifest = json.loads((old / "session.json").read_bytes())
    del manifest["trackers"]
    (old / "session.json").write_text(json.dumps(manifest))
    events = [
        {"type": "trial_start", "time_s": 9.0},
        {"type": "fault", "time_s": 11.0, "cause": "tail_lost"},
        {"type": "trial_end", "time_s": 13.0, "status": "complete", "result": ANSWERED},
    ]
    (old / "events.jsonl").write_text("".join(json.dumps(e | {"trial": 1}) + "\n" for e in events))
    (trial,) = censored_trials(open_session(old))
    assert is_usable(trial)
    assert (trial["outcome"], trial["observed_s"]) == ("censored", pytest.approx(0.9))


def test_its_gaps_are_timed_by_its_frames_and_short_ones_cost_nothing(gappy, tmp_path):
    old = shutil.copytree(gappy[0].path, tmp_path / "old")
    first, *_ = (e for e in gappy[0].log("events") if e["type"] == "fault" and e["from_s"] > 1)
    began_s = first["from_s"] - 0.1
    events = [
        {"type": "trial_start", "time_s": 0.0, "trial": 1},
        {"type": "fault", "time_s": 0.01, "trial": 1, "cause": "frames_dropped"},
        {"type": "trial_end", "time_s": 0.04, "trial": 1, "status": "complete"},
        {"type": "trial_start", "time_s": began_s, "trial": 2},
        {"type": "fault", "time_s": first["to_s"], "trial": 2, "cause": "frames_dropped"},
        {"type": "trial_end", "time_s": began_s + 3, "trial": 2, "status": "complete"},
    ]
    events[-1]["result"] = ANSWERED | {"motion_start_s": began_s}
    (old / "events.jsonl").write_text("".join(json.dumps(e) + "\n" for e in events))
    for session in (open_session(old), replay(old, tmp_path / "again")):
        short, long = censored_trials(session)
        assert is_usable(short)
        assert (long["outcome"], long["observed_s"]) == ("censored", pytest.approx(0.05))


def blind(monkeypatch, from_s, to_s):
    """The camera pauses, with no gap in its numbers."""
    skipped = []

    def read(camera, timeout_s, read=SimCamera.read):
        frame = read(camera, timeout_s)
        if from_s < frame.time_s < to_s:
            return skipped.append(frame)
        return frame._replace(number=frame.number - len(skipped))

    monkeypatch.setattr(SimCamera, "read", read)


def test_a_gap_that_outlasts_its_trial_censors_it_and_restarts_the_wait(tmp_path, monkeypatch):
    blind(monkeypatch, 1.1, 1.6)
    settings = OMR | {"camera.larva.model": "integrator", "timeout_s": 0.3, "rest_s": 0.3}
    first, second = simulate("omr", tmp_path, settings, trials=2).summary()["trials"]
    assert (first["outcome"], first["faults"]) == ("censored", ["camera_paused"])
    assert first["censored_s"] == pytest.approx(1.05, abs=0.006)
    assert second["motion_start_s"] > 1.8


@pytest.mark.parametrize("until_s", [0.2, 100])
def test_a_replay_censors_where_its_video_lacks_frames(tmp_path, monkeypatch, until_s):
    (whole,) = simulate("omr", tmp_path / "whole", OMR, trials=1).trials
    bout_s, add = whole["motion_start_s"] + whole["latency_s"], VideoRecorder.add
    monkeypatch.setattr(
        VideoRecorder, "add", lambda v, f: not -0.02 < f.time_s - bout_s < until_s and add(v, f)
    )
    session = simulate("omr", tmp_path / "run", OMR | {"video.mode": "lossless"}, trials=1)
    assert session.trials == [whole]
    (again,) = replay(session.path, tmp_path / "replay").trials
    assert (again["outcome"], again["faults"]) == ("censored", ["video_lacking"])
    assert again["censored_s"] == pytest.approx(
        max(bout_s - 0.07, whole["motion_start_s"]), abs=0.006
    )


def test_an_escape_that_blurs_the_tail_still_counts():
    escape = ANSWERED | {"outcome": "escape", "motion_end_s": 15.0}
    loom = find_experiment("visual-loom")
    assert "censored_s" in censored(loom, escape, [gap(12.05, "tail")], TAIL)
    for other in (gap(12.05), gap(11.9, "tail"), gap(13.0, "tail")):
        assert "censored_s" not in censored(loom, escape, [other], TAIL)


def test_a_skipped_trial_is_left_out_of_an_exported_table_too(tmp_path):
    rows = [f"a,15,0,{latency_s},complete" for latency_s in (1, 2, 3)] + ["a,15,0,,skipped"]
    table = tmp_path / "trials.csv"
    table.write_text("\n".join(["fish,v0_mm_s,accel_mm_s2,latency_s,status", *rows]))
    part = read(Source(table, "trials", TableFormat()), Parameters())
    assert part.trials["latency_s"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("gaps", "outcome", "observed_s"),
    [
        ([gap(9.0)], "response", 2.0),
        ([gap(9.9)], "censored", 0.0),
        ([gap(11.5), gap(11.0, "projector")], "censored", 0.95),
        ([gap(11.0, "tail")], "censored", 0.95),
        ([gap(12.02)], "censored", 1.97),
        ([gap(12.02, "tail")], "response", 2.0),
        ([gap(12.1)], "response", 2.0),
        ([gap(11.0, "daq"), gap(11.0, "side")], "response", 2.0),
    ],
)
def test_only_a_gap_between_the_motion_and_the_response_censors(gaps, outcome, observed_s):
    result = censored(find_experiment("omr"), ANSWERED, gaps, TAIL)
    assert (result["outcome"], result["observed_s"]) == (outcome, pytest.approx(observed_s))
    assert (result["censored_s"] is None) == (outcome == "response")


def test_an_experiment_that_cannot_say_what_a_gap_cost_loses_the_trial():
    trial = {"status": "complete", "faults": ["frames_dropped"], "excluded": False}
    assert not is_usable(censored(Experiment, trial, [gap(1.0)], TAIL))
    assert is_usable(censored(Experiment, trial, [gap(1.0, "daq")], TAIL))


def test_a_lost_tail_censors_from_when_it_was_last_seen(tmp_path, monkeypatch):
    def read(camera, timeout_s, read=SimCamera.read):
        frame = read(camera, timeout_s)
        return frame._replace(pixels=frame.pixels * (not 1.3 < frame.time_s < 1.5))

    monkeypatch.setattr(SimCamera, "read", read)
    (trial,) = simulate(
        "omr", tmp_path, OMR | {"camera.larva.model": "integrator"}, trials=1
    ).trials
    assert (trial["outcome"], trial["faults"]) == ("censored", ["tail_lost"])
    assert trial["censored_s"] == pytest.approx(1.25, abs=0.006)


def test_lost_video_costs_no_trial(tmp_path, monkeypatch):
    add = VideoRecorder.add
    monkeypatch.setattr(VideoRecorder, "add", lambda v, f: f.number % 100 < 50 and add(v, f))
    session = simulate("omr", tmp_path, OMR | {"video.mode": "lossy"}, trials=1)
    assert (session.trials[0]["outcome"], session.trials[0]["faults"]) == ("response", [])
    (warning,) = session.summary()["warnings"]
    assert f"lacks {session.summary()['video_frames_dropped']} of its frames" in warning
