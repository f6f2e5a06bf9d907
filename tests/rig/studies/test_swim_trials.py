"""Each fish's own trials: their order, their timing, what is drawn, and a user's own file."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hardware._animals import FreePicture
from hardware._devices import DeviceError
from hardware._projectors._sim import ModelledDisplay
from rig import analyze, open_session
from rig._engine._loop import Loop
from rig._engine._resume import plan_resume
from rig._export import export_session
from rig._stations._recorded_stimuli import displayed_at, stimulus_kinds
from rig._trackers.fish import layout_of
from rig._trackers.fish._response import RESPONSES
from rig._trackers.fish._swimming import Swimming
from stimuli import Blank, EachFish, Grating, LoomingDisc, Placed, Warped
from tests.hardware.projectors.drawing import X_MM, Y_MM, draw, needs_display
from tests.rig.studies.test_swim import PLATE, on_plate
from tests.runs import finish, plan

__all__ = ["draw"]
PAGE = Path(__file__).parents[3] / "docs" / "free.md"


@pytest.fixture(scope="module")
def picky(tmp_path_factory):
    """Trials that start only away from the wall, so that each fish has its own times."""
    block = {"repeats": 2, "contrast": [0, 0.5, 1], "duration_s": 1.5, "clear_mm": 2, "wait_s": 3}
    out = tmp_path_factory.mktemp("own") / "s"
    return on_plate(
        "phototaxis", out, 6, {"blocks": [block], "make_up": 1}, empty=[4], bout_rate_hz=3
    )


def test_each_fish_has_its_own_order_and_starts_when_it_is_clear_of_the_wall(picky):
    own, planned = picky.table("fish_trials"), picky.manifest["planned_trials"]
    assert list(own["level"]) == [planned[n - 1]["contrast"] for n in own["planned"]]
    assert not own.duplicated(["fish", "planned"]).any()
    assert own.groupby("trial")["level"].nunique().max() > 1
    assert own.groupby("trial")["start_s"].nunique().max() > 1
    assert (own["end_s"] - own["start_s"]).to_numpy() == pytest.approx(1.5, abs=0.02)
    layout, rows = layout_of(picky), picky.array("fish").reshape(-1, 6)
    wall_mm = layout.from_wall_px(rows["x_px"] + 1j * rows["y_px"]) * layout.mm_per_px
    frames = np.searchsorted(rows["time_s"][:, 0], own["start_s"] + 1e-6) - 1
    assert wall_mm[frames, own["fish"]].min() > 1.99
    for trial in picky.trials:
        alike = own[(own["trial"] == trial["trial"]) & (own["level"] == trial["contrast"])]
        assert trial["fish_shown"] == alike["fish"].nunique()


def test_a_missed_trial_is_recorded_and_warned_of(picky):
    own, missed, summary = picky.table("fish_trials"), picky.table("fish_missed"), picky.summary()
    assert len(missed) == sum(trial["fish_missed"] for trial in picky.trials) > 0
    assert own.groupby(["fish", "trial"]).size().max() <= 2
    [warning] = [text for text in summary["warnings"] if "fewer than 6 trials" in text]
    for fish in (fish for fish in summary["fish"] if fish["well"] != "B2"):
        assert fish["trials"] + fish["trials_missed"] >= 6
        assert (f"{fish['well']} ({fish['trials']})" in warning) == (fish["trials"] < 6)


def test_a_fish_gets_its_stimulus_on_its_own_time_and_only_then(picky):
    own, kinds = picky.table("fish_trials"), stimulus_kinds(picky, ())
    for row in own.itertuples():
        shown = displayed_at(picky, row.start_s + 0.5, kinds)
        each = shown.stimulus.stimulus
        split = each.stimuli[each.shown[row.fish]]
        assert split.left.level - split.right.level == row.side * row.level
        assert shown.elapsed_s - each.starts_s[row.fish] == pytest.approx(0.5, abs=0.035)
        during = own[(own["start_s"] < row.start_s + 0.55) & (own["end_s"] > row.start_s + 0.45)]
        assert {*np.flatnonzero(np.array(each.shown) >= 0)} <= {*during["fish"]}


def test_the_session_its_exports_and_its_analysis_have_the_same_results(picky, tmp_path):
    from pynwb import NWBHDF5IO

    stored = picky.table("fish_trials")[list(RESPONSES)].to_numpy(float)
    export_session(picky, "csv", tmp_path)
    export_session(picky, "nwb", tmp_path / "s.nwb")
    written = pd.read_csv(tmp_path / "fish_trials.csv")
    assert (written["contrast"] == written["level"]).all()
    with NWBHDF5IO(tmp_path / "s.nwb") as io:
        intervals = io.read().intervals
        tables = [written, intervals["fish_trials"].to_dataframe()]
        assert len(intervals["fish_missed"]) == len(picky.array("fish_missed"))
    tables.append(analyze("swim", picky.path, tmp_path / "out").tables["trials"])
    for table in tables:
        assert table[list(RESPONSES)].to_numpy(float) == pytest.approx(stored, 1e-5, nan_ok=True)


def hide(monkeypatch, fish, from_call, to_call):
    """Takes these larvae out of the picture for some frames."""
    draw, calls = FreePicture.draw, []

    def without(self, *poses):
        calls.extend([0] * bool(len(poses[0])))
        if from_call < len(calls) < to_call:
            poses = [np.delete(part, fish) for part in poses]
        return draw(self, *poses)

    monkeypatch.setattr(FreePicture, "draw", without)


def test_a_lost_fish_holds_nobody_up_and_has_its_trials_later(tmp_path, monkeypatch):
    hide(monkeypatch, [5], 15, 130)
    blocks = {"blocks": [{"repeats": 5, "duration_s": 2}], "settle_s": 2.5}
    session = on_plate("free-omr", tmp_path / "s", 5, blocks)
    lengths_s = [trial["end_s"] - trial["start_s"] for trial in session.trials]
    assert lengths_s[0] == pytest.approx(2, abs=0.06)
    missed = session.table("fish_missed")
    assert {*zip(missed["fish"], missed["in_sight"], strict=True)} == {(5, False)}
    assert [fish["trials"] for fish in session.summary()["fish"]] == [5] * 6
    own = session.table("fish_trials")
    assert ((own["fish"] == 5) & (own["trial"] == 5)).sum() == 1 + len(missed)


def test_the_light_returns_on_time_though_darkness_blinds_the_camera(tmp_path, monkeypatch):
    hide(monkeypatch, range(6), 60, 10**9)
    blocks = {"blocks": [{"level": [1, 0, 1], "duration_s": 2}]}
    session = on_plate("light-dark", tmp_path / "s", 3, blocks)
    assert np.diff([trial["start_s"] for trial in session.trials]) == pytest.approx(2, abs=0.02)
    assert session.trials[-1]["bout_rate_hz"] is None


def test_a_broken_run_ends_its_stimuli_and_resumes_each_fishs_order(tmp_path, monkeypatch):
    settings = PLATE | {"blocks": [{"speed_mm_s": [1, 2, 3], "duration_s": 1}], "settle_s": 0.2}
    loop, take = Loop(plan("free-omr", tmp_path / "s", settings)), Swimming.take

    def stop_in_the_second(self, time_s, *poses):
        take(self, time_s, *poses)
        if time_s > 1.7:
            raise DeviceError("The camera is gone.")

    with monkeypatch.context() as patch:
        patch.setattr(Swimming, "take", stop_in_the_second)
        assert loop.run().status == "fault"
    first = open_session(tmp_path / "s")
    own = first.table("fish_trials")
    assert list(own["complete"]) == [True] * 6 + [False] * 6
    assert first.log("stimuli")[-1]["fields"]["stimulus"]["type"] == "Blank"
    rest, _ = finish(plan_resume(first, speed=math.inf, out=tmp_path / "rest"))
    levels = pd.concat([own, rest.table("fish_trials")]).groupby("fish")["level"]
    assert [sorted(each) for _, each in levels] == [[1, 2, 3]] * 6


def test_one_shader_is_compiled_before_the_trials_however_long_that_takes(tmp_path, monkeypatch):
    show, shaders = ModelledDisplay.show, set()

    def slow_at_first(self, stimulus):
        if isinstance(stimulus, Warped) and stimulus.shader not in shaders:
            shaders.add(stimulus.shader)
            self._number += 180
        return show(self, stimulus)

    monkeypatch.setattr(ModelledDisplay, "show", slow_at_first)
    session = on_plate("phototaxis", tmp_path / "s", 2, {"duration_s": 0.3, "settle_s": 0.1})
    assert len(shaders) == 1
    assert session.trials[0]["start_s"] > 3
    assert not [event for event in session.log("events") if event["type"] == "fault"]


def test_a_distance_from_the_wall_that_no_fish_can_have_is_refused(tmp_path):
    outcome = Loop(plan("free-loom", tmp_path / "s", PLATE | {"clear_mm": 11})).run()
    assert "Lower clear_mm" in outcome.message
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("lock", ["fish", "start", "well"])
def test_the_example_locks_its_stimulus_as_it_is_told_to(tmp_path, lock):
    example = re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
    assert len(example.splitlines()) < 20
    (tmp_path / "spot.py").write_text(example.replace('lock = "fish"', f'lock = "{lock}"'))
    session = on_plate(tmp_path / "spot.py", tmp_path / "s", 1, {"duration_s": 3})
    layout, kinds, (own, *_) = layout_of(session), stimulus_kinds(session, ()), session.trials
    each = displayed_at(session, own["end_s"] - 0.02, kinds).stimulus.stimulus
    rows = session.array("fish").reshape(-1, 6)
    at_s = own["end_s"] - 0.06 if lock == "fish" else own["start_s"]
    row = rows[np.searchsorted(rows["time_s"][:, 0], at_s + 1e-6) - 1]
    wanted_px = layout.plate.centres_px if lock == "well" else row["x_px"] + 1j * row["y_px"]
    middle = complex(layout.width_px - 1, layout.height_px - 1) / 2
    wanted_mm = np.conj(wanted_px - middle) * layout.mm_per_px
    assert np.median(abs(np.array(each.poses)[:, :2] @ [1, 1j] - wanted_mm)) < 0.06
    assert (own["towards_fraction"] is None) == (lock == "well")
    if lock == "fish":
        [response] = analyze("swim", session.path, tmp_path / "out").result["responses"]
        assert (response["experiment"], response["fish"]) == ("spot.py", 6)


@needs_display
def test_each_window_shows_its_own_kind_at_its_own_time_and_no_more(draw):
    loom, stripes = LoomingDisc(0.05), Grating(3, 2, direction_deg=30)
    centres, poses = ((-6, 0), (2, 0), (-6, 8)), ((-6, 1, 0), (3, 0, 40), (0, 0, 0))
    each = EachFish(
        (loom, stripes, Blank(1)), (0, 1, -1), poses, (2, 0.5, 0), centres, 5, None, 0.2
    )
    away = np.array([np.hypot(X_MM - x, Y_MM - y) for x, y in centres])
    nearest, (first, second, _) = away.argmin(axis=0), np.sort(away, axis=0)
    alone = draw(Placed(loom, *poses[0]), 1.2), draw(Placed(stripes, *poses[1]), 2.7, 5.4), 0.2
    wanted = np.where(first[..., None] < 5, np.choose(nearest[..., None], alone), 0.2)
    clear = (abs(first - 5) > 0.15) & (second - first > 0.3)
    assert abs(draw(each, 3.2) - wanted)[clear].max() < 0.02
