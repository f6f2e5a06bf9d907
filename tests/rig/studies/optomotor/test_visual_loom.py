import numpy as np
import pytest

from analysis import InputError
from tests.runs import finish, plan, replay, simulate

QUICK = {"camera.larva.spontaneous_hz": 0, "rest_s": 0.2, "start_deg": 15}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return finish(
        plan("visual-loom", tmp_path_factory.mktemp("loom") / "s", {**QUICK, "repeats": 2})
    )


def test_each_escape_is_timed_and_sized_as_it_truly_was(run):
    session, loop = run
    truth, display = loop.context.stations["camera"].source.larva.bouts, session.array("display")
    assert len(truth) == 20
    for trial, bout in zip(session.trials, truth, strict=True):
        assert (trial["outcome"], trial["faults"]) == ("escape", [])
        start_s = trial["motion_start_s"] + trial["latency_s"]
        assert start_s == pytest.approx(bout.start_s, abs=0.01)
        elapsed_s = np.interp(start_s, display["time_s"], display["elapsed_s"])
        left_s = trial["l_over_v_s"] / np.tan(np.radians(7.5)) - elapsed_s
        size_deg = min(np.degrees(2 * np.arctan2(trial["l_over_v_s"], left_s)), 140)
        assert (trial["to_collision_s"], trial["size_deg"]) == pytest.approx((left_s, size_deg))
        assert trial["bias_rad"] * trial["elevation_deg"] < 0  # Away from the disc.


def test_the_planted_threshold_size_is_recovered(run):
    trials = run[0].trials
    sizes = [2 * np.arctan2(t["l_over_v_s"], t["to_collision_s"] + 0.08) for t in trials]
    assert np.degrees(np.median(sizes)) == pytest.approx(60, rel=0.15)


def test_a_replay_scores_the_same_or_again_with_another_threshold(run, tmp_path):
    assert replay(run[0].path, tmp_path / "same").trials == run[0].trials
    deaf = replay(run[0].path, tmp_path / "deaf", overrides={"bouts.threshold_rad": 3})
    assert {(t["outcome"], t["size_deg"]) for t in deaf.trials} == {("no_response", None)}


@pytest.mark.parametrize("change", [{"end_deg": 20}, {"escape_vigour_rad": 5}])
def test_no_escape_is_no_response_and_the_disc_goes(tmp_path, change):
    session = simulate("visual-loom", tmp_path / "s", QUICK | change, trials=1)
    assert [(t["outcome"], t["latency_s"]) for t in session.trials] == [("no_response", None)]
    assert [s["type"] for s in session.log("stimuli")] == ["Blank", "LoomingDisc", "Blank"]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"end_deg": 3}, "must be above start_deg"), ({"azimuth_deg": -100}, "flat screen")],
)
def test_an_impossible_disc_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        plan("visual-loom", tmp_path / "s", change)
