"""Results go to the right fish, side and replicate, through replays, resumes and shared wells."""

import math

import numpy as np
import pandas as pd
import pytest

from hardware._devices import DeviceError
from rig import analyze, open_session
from rig._engine._loop import Loop
from rig._engine._resume import plan_resume
from rig._export import export_session
from rig._stations._recorded_stimuli import displayed_at, stimulus_kinds
from rig._trackers.fish import Response
from rig._trackers.fish._swimming import Swimming
from stimuli import Blank, EachFish
from tests.hardware.projectors.drawing import X_MM, Y_MM, draw, needs_display
from tests.rig.studies.test_swim import PLATE, on_plate
from tests.rig.studies.test_swim_trials import hide
from tests.runs import finish, plan, replay

__all__ = ["draw"]
OWN = """
from rig import FishExperiment
from stimuli import Blank

class Own(FishExperiment):
    fish_results = NAMES

    def stimulus(self, trial, side):
        return Blank(1)

    def fish_trial(self, rig, fish, trial):
        yield from rig.wait(0.3)
        return {"square": fish.number**2, "odd": None if fish.number % 2 else -1.5}
"""


def test_a_replay_that_renames_and_mirrors_the_wells_keeps_each_fishs_trials(tmp_path):
    settings = {"blocks": [{"speed_mm_s": [5, 10], "duration_s": 2}], "video.mode": "lossless"}
    run = on_plate("free-omr", tmp_path / "s", 2, settings | {"settle_s": 0.2}, bout_rate_hz=3)
    again = replay(run.path, tmp_path / "again", overrides={"fish.mirrored": True})
    was, now = run.table("fish_trials"), analyze("swim", again.path).tables["trials"]
    opposite = ["A3", "A2", "A1", "B3", "B2", "B1"]
    assert list(now["fish"]) == [opposite[well] for well in was["fish"]]
    assert list(now["side"]) == list(-was["side"])
    assert was["towards_fraction"].mean() > 0.7
    assert abs(now["towards_fraction"] - was["towards_fraction"]).mean() < 0.05


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    settings = {
        "fish": PLATE["fish"] | {"count": 2},
        "video.mode": "lossless",
        "duration_s": 1.5,
        "settle_s": 0.2,
    }
    out = tmp_path_factory.mktemp("shared") / "s"
    return on_plate("phototaxis", out, 2, settings, count=2, rows=2, columns=2, bout_rate_hz=3)


def test_a_replay_knows_the_fish_of_a_group_by_their_places(shared, tmp_path):
    again = replay(shared.path, tmp_path / "s", overrides={"fish.first_corner": "bottom-right"})

    def places(session):
        own, rows = session.array("fish_trials"), session.array("fish").reshape(-1, 8)
        at = rows[np.searchsorted(rows["time_s"][:, 0], own["start_s"]), own["fish"]]
        return at["x_px"] + 1j * at["y_px"]

    assert abs(places(again) - places(shared)).max() < 3
    assert (again.array("fish_trials")["fish"] != shared.array("fish_trials")["fish"]).all()


def test_fish_that_share_a_well_each_have_a_stimulus_within_it(shared):
    time_s = shared.trials[0]["start_s"] + 0.5
    each = displayed_at(shared, time_s, stimulus_kinds(shared, ())).stimulus.stimulus
    assert min(each.shown) >= 0
    assert each.well_reach_mm == pytest.approx(11.5, rel=0.05)
    assert np.hypot(*np.subtract(each.wells_mm, each.centres_mm).T).max() < 10


def test_fish_that_share_a_well_are_one_replicate(shared, tmp_path):
    (sheet := tmp_path / "map.csv").write_text("drug,1,2\nA,none,none\nB,ptz,ptz\n")
    result = analyze("swim", shared.path, by="drug", animals=sheet).result
    assert {(row["replicate"], max(row["n"])) for row in result["contrasts"]} == {("arena", 2)}
    wells = np.reshape([fish["speed_mm_s"] for fish in result["fish"]], (4, 2)).mean(axis=1)
    half = 3.18245 * wells.std(ddof=1) / 2
    wanted = wells.mean() - half, wells.mean() + half
    assert result["means"]["speed_mm_s"]["ci"] == pytest.approx(wanted, 1e-4)


@needs_display
def test_a_window_stops_at_its_well_and_not_at_a_fish_in_the_next(draw):
    centres, wells = ((-1, 0), (-7, 0), (4, 0)), ((-5, 0), (-5, 0), (5, 0))
    seen = (Blank(1), Blank(0.8), Blank(0)), (0, 1, 2), ((0, 0, 0),) * 3, (0, 0, 0)
    each = EachFish(*seen, centres, 6, 0.0, 0.4, wells_mm=wells, well_reach_mm=5)
    row = draw(each)[np.argmin(abs(Y_MM))][:, 0]
    wanted = {-11: 0.4, -9: 0.8, -4.5: 0.8, -3.5: 1, -0.3: 1, 0.3: 0, 9.5: 0, 11: 0.4}
    assert row[np.searchsorted(X_MM, [*wanted])] == pytest.approx([*wanted.values()], abs=0.01)
    assert [each._at(x, 0)[0].stimulus.level for x in (-9, -0.3, 0.3)] == [0.8, 1, 0]


def test_a_resumed_run_makes_up_what_each_fish_lacks_and_is_analysed_as_one(tmp_path, monkeypatch):
    blocks = [{"speed_mm_s": [1, 2, 3, 4], "duration_s": 0.7}]
    settings, take = PLATE | {"blocks": blocks, "settle_s": 1.5}, Swimming.take

    def stop_in_the_second(self, time_s, *poses):
        take(self, time_s, *poses)
        if time_s > 2.6:
            raise DeviceError("The camera is gone.")

    with monkeypatch.context() as patch:
        patch.setattr(Swimming, "take", stop_in_the_second)
        hide(patch, [0], 6, 10**9)
        Loop(plan("free-omr", tmp_path / "s", settings)).run()
    first = open_session(tmp_path / "s")
    assert 0 not in first.array("fish_trials")["fish"]
    rest, _ = finish(plan_resume(first, speed=math.inf, out=tmp_path / "rest"))
    own = pd.concat([first.table("fish_trials"), rest.table("fish_trials")])
    assert [sorted(each) for _, each in own.groupby("fish")["level"]] == [[1, 2, 3, 4]] * 6
    report = analyze("swim", [first.path, rest.path])
    assert len(report.result["fish"]) == 6
    assert not report.tables["activity"].duplicated(["fish", "start_s"]).any()


def test_a_fishs_own_results_reach_the_exports_and_the_analysis(tmp_path):
    (file := tmp_path / "own.py").write_text(OWN.replace("NAMES", '("square", "odd")'))
    session = on_plate(file, tmp_path / "s", 1, {"settle_s": 0.2})
    export_session(session, "csv", tmp_path)
    rows = pd.read_csv(tmp_path / "fish_trials.csv")
    assert list(rows["square"]) == [0, 1, 4, 9, 16, 25]
    assert list(rows["odd"].fillna(0)) == [-1.5, 0] * 3
    [response] = analyze("swim", session.path).result["responses"]
    assert (response["square"], response["odd"]) == pytest.approx((55 / 6, -1.5))


def test_a_result_that_was_not_named_is_not_dropped_in_silence(tmp_path):
    (file := tmp_path / "own.py").write_text(OWN.replace("NAMES", '("square",)'))
    outcome = Loop(plan(file, tmp_path / "s", PLATE | {"settle_s": 0.2}, trials=1)).run()
    assert "fish_results" in outcome.message


def test_a_fish_that_was_hardly_seen_is_not_said_to_have_stayed():
    response = Response(1, 0.0, 5.0)
    assert response.values(4.0)[2] == 0
    assert math.isnan(response.values(1.0)[2])
