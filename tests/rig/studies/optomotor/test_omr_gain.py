import numpy as np
import pytest

from rig import open_session
from rig._engine._loop import Loop
from tests.runs import finish, plan, replay, simulate

EAGER = {"camera.larva": {"alpha_s": 0.3, "beta_s": 0, "spontaneous_hz": 0}, "rest_s": 0.5}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    blocks = [{"gain": [0, 0.5, 2], "motion_s": 10}, {"lag_s": 0.2, "motion_s": 10}]
    return finish(
        plan("omr-gain", tmp_path_factory.mktemp("gain") / "s", {**EAGER, "blocks": blocks})
    )


def by_gain(session):
    return {trial["gain"]: trial for trial in session.trials}


@pytest.mark.parametrize("gain", [0, 0.5, 1, 2])
def test_the_displayed_speed_is_base_minus_gain_times_lagged_swim_speed(run, gain):
    session, trial = run[0], by_gain(run[0])[gain]
    display, tail = session.array("display"), session.array("tail")
    during = (display["time_s"] >= trial["motion_start_s"]) & (display["time_s"] < trial["end_s"])
    shown = display[during]
    swimming_rad = np.zeros(len(tail))
    for bout in session.array("bouts"):
        inside = (tail["time_s"] >= bout["crossing_s"]) & (tail["time_s"] <= bout["end_s"] + 0.05)
        swimming_rad[inside] = tail["vigour_rad"][inside]
    # The display takes its command half a frame ahead. At a tie, either camera frame is right.
    taken_s = shown["time_s"] - 1 / 120 - trial["lag_s"]
    at = np.searchsorted(tail["time_s"], [taken_s - 1e-9, taken_s + 1e-9]) - 1
    expected = 10 - gain * trial["mm_s_per_rad"] * swimming_rad[at]
    assert (swimming_rad[at] > 0).mean() > 0.15
    assert np.quantile(np.abs(shown["speed_mm_s"] - expected).min(axis=0), 0.99) < 0.5
    assert np.diff(shown["position_mm"]) == pytest.approx(shown["speed_mm_s"][1:] / 60)
    assert trial["grating_mm_s"] == pytest.approx(shown["speed_mm_s"].mean(), abs=0.1)


def test_calibration_gives_the_median_bout_its_speed(run):
    session = run[0]
    tail, bouts, first = session.array("tail"), session.array("bouts"), session.trials[0]
    speeds_mm_s = []
    for bout in bouts[bouts["end_s"] < first["start_s"]]:
        inside = (tail["time_s"] >= bout["start_s"]) & (tail["time_s"] <= bout["end_s"] + 0.05)
        distance_mm = first["mm_s_per_rad"] * tail["vigour_rad"][inside].sum() / 200
        speeds_mm_s.append(distance_mm / bout["duration_s"])
    assert len(speeds_mm_s) == 10
    assert np.median(speeds_mm_s) == pytest.approx(20, rel=0.02)


def test_results_match_the_truth_and_bouts_shorten_with_gain(run):
    session, loop = run
    truth = loop.context.stations["camera"].source.larva.bouts
    for trial in session.trials:
        own = [b for b in truth if trial["motion_start_s"] < b.start_s < trial["end_s"] - 0.01]
        assert trial["bouts"] == len(own)
        assert trial["latency_s"] == pytest.approx(
            own[0].start_s - trial["motion_start_s"], abs=0.01
        )
    durations_s = [by_gain(session)[gain]["bout_duration_s"] for gain in (0, 0.5, 2)]
    assert durations_s == sorted(durations_s, reverse=True)
    assert session.array("display")["speed_mm_s"][-1] == 0


def test_a_replay_scores_the_same_or_again_with_another_threshold(run, tmp_path):
    assert replay(run[0].path, tmp_path / "same").trials == run[0].trials
    deaf = replay(run[0].path, tmp_path / "deaf", overrides={"bouts.threshold_rad": 3})
    assert {(t["outcome"], t["bouts"]) for t in deaf.trials} == {("no_response", 0)}


def test_a_given_scale_skips_calibration(tmp_path):
    settings = {**EAGER, "mm_s_per_rad": 30, "motion_s": 1}
    [trial] = simulate("omr-gain", tmp_path / "s", settings, trials=1).trials
    assert (trial["mm_s_per_rad"], trial["start_s"]) == (30, pytest.approx(1, abs=0.1))


def test_a_larva_that_does_not_swim_ends_calibration_with_the_grating_still(tmp_path):
    settings = {"camera.larva.alpha_s": 1000, "calibration_timeout_s": 2}
    outcome = Loop(plan("omr-gain", tmp_path / "s", settings)).run()
    assert outcome.status == "fault"
    assert "needs 10 bouts, and the larva swam 0 in 2 s" in outcome.message
    speeds_mm_s = open_session(tmp_path / "s").array("display")["speed_mm_s"]
    assert (speeds_mm_s.max(), speeds_mm_s[-1]) == (10, 0)
