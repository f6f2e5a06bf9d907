import dataclasses
import json
import shutil

import numpy as np
import pytest

from analysis import InputError
from rig import open_session
from rig._analyze._runner import analyze
from rig._engine._loop import Loop
from rig._session._recorder import Recorder
from rig._stations._recorded_stage import distance_cm
from rig._studies.focus import _looming_report
from rig._studies.focus._readout import FocusReadout
from tests.runs import finish, plan, replay, simulate


def summaries(results):
    return [result.summary() for result in results]


@pytest.fixture
def analysed(monkeypatch, tmp_path):
    monkeypatch.setattr(_looming_report, "SECTIONS", ())
    return lambda *sessions, **parameters: analyze(
        "looming", [session.path for session in sessions], parameters=parameters
    ).result["conditions"]


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """A run, and what a readout that followed it as it grew showed at each look."""
    folder, readout, seen, flush = (
        tmp_path_factory.mktemp("run"),
        FocusReadout(),
        [],
        Recorder.flush,
    )
    keys = {"daq.cells.focal_point_cm": 2.2, "focus.resamples": 200, "speed_cm_s": 3}
    loop, session = Loop(plan("looming", folder, keys, trials=24)), []

    def look(recorder, wait=False):
        flush(recorder, wait=wait)
        session[:] = session or [open_session(folder)]
        seen.append(readout.update(session))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Recorder, "flush", look)
        assert loop.run().status == "complete"
    return open_session(folder), seen


def test_the_whole_chain_finds_a_planted_focal_point(watched):
    for result in watched[1][-1]:
        assert result.trials == 24
        assert result.focal_point.distance_cm == pytest.approx(2.2, abs=0.2)
        assert result.burst_interval_cm == pytest.approx((2.05, 2.25), abs=0.21)


def test_live_equals_replay_and_analyze_exactly(watched, analysed, tmp_path):
    session, seen = watched
    assert len({results[0].trials for results in seen if results}) > 2
    live = summaries(seen[-1])
    replayed = replay(session.path, tmp_path / "again")
    assert summaries(FocusReadout().update([replayed])) == live
    assert analysed(session) == analysed(replayed) == live


def test_excluding_a_trial_is_reversible_and_logged(watched, analysed, tmp_path):
    session = open_session(shutil.copytree(watched[0].path, tmp_path / "copy"))
    readout = FocusReadout()
    before = summaries(readout.update([session]))
    session.exclude_trial(3, reason="noise")
    without = summaries(readout.update([session]))
    assert [summary["trials"] for summary in without] == [23, 23]
    assert analysed(session) == without
    session.exclude_trial(3, False)
    assert summaries(readout.update([session])) == before
    assert [note["excluded"] for note in session.log("annotations")] == [True, False]


def test_sessions_pool_and_part_and_seek(watched, analysed, tmp_path):
    first = watched[0]
    keys = {"material": "plastic", "speed_cm_s": 3, "focus.resamples": 200}
    second = simulate("looming", tmp_path / "second", keys, trials=2)
    readout = FocusReadout()
    pooled = summaries(readout.update([first, second]))
    assert [(summary["trials"], summary["cells"]) for summary in pooled] == [(26, 2), (26, 2)]
    assert analysed(first, second) == pooled
    assert list(readout.population.cell_types().values()) == ["ON", "OFF", "ON", "OFF"]
    assert readout.update([first], until_s=first.trials[4]["end_s"])[0].trials == 5
    assert len(analysed(first, bin_cm=0.1)[0]["burst_fraction"]) == 60


def test_measured_and_commanded_positions_are_both_recorded(watched):
    session = watched[0]
    stage, trial = session.array("stage"), session.trials[0]
    lag_cm = np.abs(stage["distance_cm"] - stage["commanded_cm"])
    assert lag_cm.max() == pytest.approx(0.004 * 3, abs=0.001)
    assert trial["nearest_cm"] == pytest.approx(0.25)
    at_s = [trial["looming_start_s"] + 1, 1e6]
    assert distance_cm(session, at_s) == pytest.approx([3.292, np.nan], abs=1e-3, nan_ok=True)


def test_the_paused_protocol_rests_at_both_ends(tmp_path):
    one, two = simulate("looming-paused", tmp_path, trials=2).trials
    assert one["receding_start_s"] - one["looming_start_s"] == pytest.approx(10, abs=0.05)
    assert two["looming_start_s"] - one["receding_end_s"] == pytest.approx(10, abs=0.05)


def test_each_speed_is_a_condition(tmp_path):
    session = simulate("looming-speeds", tmp_path, {"repeats": 1, "far_cm": 2.25})
    speeds = [result.condition.speed_cm_s for result in FocusReadout().update([session])]
    assert speeds == [0.5, 1, 2, 3, 4] * 2


@pytest.mark.parametrize("keys", [{}, {"action": "stop", "pause_s": 0.5}])
def test_bursts_turn_the_sphere_back(keys, tmp_path):
    keys = {"daq.cells.focal_point_cm": 2.2, **keys}
    session = simulate("looming-adaptive", tmp_path, keys, trials=6)
    for trial in session.trials:
        assert trial["trigger_burst_fraction"] > 0.3
        assert 0 < trial["trigger_cm"] - trial["nearest_cm"] < 0.05
        assert 0 < trial["command_delay_ms"] < 15
        waited_s = trial["receding_start_s"] - trial["trigger_s"]
        assert waited_s == pytest.approx(keys.get("pause_s", 0), abs=0.06)
    assert 1.5 < np.median([trial["trigger_cm"] for trial in session.trials]) < 2.2
    looming = FocusReadout().update([session])[0]
    assert looming.condition.adaptive
    assert np.isnan(looming.rate_hz[looming.distance_cm < 1]).all()


def test_without_bursts_the_sphere_goes_all_the_way(tmp_path):
    keys = {"daq.cells.responsive": False, "watch": ["ai0"]}
    (trial,) = simulate("looming-adaptive", tmp_path, keys, trials=1).trials
    assert (trial["trigger_s"], trial["nearest_cm"]) == (None, pytest.approx(0.25))


def test_a_run_ends_at_the_first_trial_whose_interval_is_narrow_enough(tmp_path):
    keys = {"end_at_interval_cm": 0.3, "speed_cm_s": 4, "far_cm": 4.25, "focus.min_trials": 8}
    keys["focus.resamples"] = 100
    session = simulate("looming", tmp_path, keys, trials=60)
    assert 8 <= len(session.trials) < 60
    assert "focal interval" in session.summary()["message"]
    readout = FocusReadout()
    widest_cm = [
        max(r.interval_width_cm for r in readout.update([session], until_s=trial["end_s"]))
        for trial in session.trials
    ]
    assert round(widest_cm[-1], 6) <= 0.3 < min(widest_cm[:-1])


def test_a_resumed_run_counts_the_earlier_trials_toward_its_interval(watched, tmp_path):
    keys = {"end_at_interval_cm": 1, "speed_cm_s": 3, "daq.cells.focal_point_cm": 2.2}
    planned = plan("looming", tmp_path, keys, trials=30)
    manifest = {**planned.manifest, "resumes": str(watched[0].path)}
    session, _ = finish(dataclasses.replace(planned, first_trial=25, manifest=manifest))
    assert [trial["trial"] for trial in session.trials] == [25]
    assert "after 25 trials" in session.summary()["message"]


@pytest.mark.parametrize("keys", [{"watch": ["ai9"]}, {"cell_types.ai9": "ON"}])
def test_an_unknown_cell_is_named_before_any_move(keys, tmp_path):
    outcome = Loop(plan("looming-adaptive", tmp_path, keys)).run()
    assert "'ai9'. Choose from: ai0, ai1" in outcome.message
    assert outcome.bad_input


@pytest.mark.parametrize("keys", [{"near_cm": 7}, {"armed_cm": 0.2}, {"pause_s": 1}])
def test_settings_that_contradict_each_other_are_refused(keys, tmp_path):
    with pytest.raises(InputError, match=next(iter(keys))):
        plan("looming-adaptive", tmp_path, keys)


def test_sessions_of_one_noted_cell_are_one_replicate(watched, analysed, tmp_path):
    def noted(name, cell):
        folder = shutil.copytree(watched[0].path, tmp_path / name)
        manifest = json.loads((folder / "session.json").read_bytes())
        manifest["animal"] |= {"id": "f1", "cell": cell}
        (folder / "session.json").write_text(json.dumps(manifest), encoding="utf-8")
        return open_session(folder)

    sessions = [noted("a", "c1"), noted("b", "c1"), noted("c", "c2")]
    live = summaries(FocusReadout().update(sessions))
    assert [(summary["trials"], summary["cells"]) for summary in live] == [(72, 2)] * 2
    assert analysed(*sessions) == live
