"""The measures of `analyze swim`, against what the fish truly did."""

import json

import numpy as np
import pandas as pd
import pytest

from hardware._animals import FreeLarvae
from rig._analyze._pooling import Grouped, analysed
from rig._batch import Work
from rig._files.tables import TableFormat
from rig._trackers.fish import _pieces, layout_of
from tests.rig.studies.test_swim import on_plate


def reported(inputs, **parameters):
    """Without writing its figures, which is most of the time."""
    work = Work(1, None, None, None)
    return analysed("swim", inputs, parameters, TableFormat(), Grouped(), work, True)[0]


def table(report, name):
    return next(i.frame for i in report.items if i.name == name and i.frame is not None)


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """A session, each frame's true heads from their wells' centres, and the true bouts."""
    poses, heads_mm, swims = FreeLarvae.poses, [], set()

    def noted(self, time_s):
        found = poses(self, time_s)
        heads_mm.append(found[0] - self.centres_mm)
        swims.update(swim for swim in self.latest if 0 <= swim.start_s < time_s - 0.3)
        return found

    settings = {"blocks": [{"level": [1, 0], "duration_s": 8}], "fish": {"wells": "auto"}}
    settings["fish"]["pitch_mm"] = 23
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FreeLarvae, "poses", noted)
        session = on_plate("light-dark", tmp_path_factory.mktemp("true") / "s", 2, settings, fps=50)
    return session, np.array(heads_mm), pd.DataFrame(list(swims))


def test_each_measure_is_near_the_truth(watched):
    session, heads_mm, swims = watched
    report, true = reported([session.path]), swims.assign(mm=swims["step_mm"].abs()).groupby("fish")
    fish, length_mm = table(report, "fish"), layout_of(session).look.length_px / 7

    def near(name, wanted, **within):
        assert fish[name].to_numpy() == pytest.approx(np.asarray(wanted), **within)

    near("tracked_s", [session.duration_s] * 6, rel=0.02)
    near("bouts", true.size(), abs=1)
    near("distance_mm", abs(np.diff(heads_mm, axis=0)).sum(axis=0), rel=0.06)
    near("bout_distance_mm", true["mm"].mean(), rel=0.06)
    near("bout_peak_mm_s", true["mm"].mean() * np.pi / 2 / 0.2, rel=0.12)
    near("turn_deg", np.degrees(true["turn_rad"].mean()), abs=4)
    near("turn_size_deg", np.degrees(true["turn_rad"].agg(lambda t: t.abs().mean())), abs=4)
    # A fish may rest just at the zone's edge, so the truth is bracketed by the error of place.
    least, most = ((abs(heads_mm) > 10 - length_mm + mm).mean(axis=0) for mm in (0.3, -0.3))
    assert fish["wall_fraction"].between(least - 0.02, most + 0.02).all()
    near("distance_mm", table(report, "activity").groupby("fish")["distance_mm"].sum())
    for row in report.result["responses"]:
        [step] = [trial for trial in session.trials if trial["level"] == row["level"]]
        during = swims["start_s"].between(step["start_s"], step["end_s"])
        assert row["bout_rate_hz"] == pytest.approx(during.sum() / 6 / 8, rel=0.08)


def test_the_size_of_the_pieces_changes_nothing(watched, monkeypatch):
    whole = reported([watched[0].path])
    monkeypatch.setattr(_pieces, "_PIECE_ROWS", 70)
    cut = reported([watched[0].path])
    for name in "fish", "activity", "trials":
        pd.testing.assert_frame_equal(table(whole, name), table(cut, name))


def stytra_log(folder, seconds=6, jump=False):
    """Two fish, at 10 px/mm. Each second each turns 30° clockwise in the image, and goes 2 mm."""
    time_s = np.arange(0, seconds, 0.01)
    done = np.clip((time_s[:, None] - np.arange(0.5, seconds)) / 0.2, 0, 1)
    ways = np.radians(30) * np.arange(1, seconds + 1)
    heads, columns = 20 * done @ np.exp(1j * ways), {"t": time_s}
    for n in range(2):
        own = heads + 200 + 300 * n + 200j + 400j * (jump and n) * (time_s > 3.05)
        tail_rad = np.radians(30) * done.sum(axis=1) + np.pi
        columns |= {f"f{n}_x": own.real, f"f{n}_y": own.imag, f"f{n}_theta": tail_rad}
    folder.mkdir()
    pd.DataFrame(columns).to_csv(folder / "120000_behavior_log.csv", sep=";")
    calibration = {"cam_to_proj": [[0, 0.5, 9], [0.5, 0, 9]], "mm_px": 0.2}
    metadata = {"stimulus": {"calibration_params": calibration}}
    (folder / "120000_metadata.json").write_text(json.dumps(metadata))
    return folder


def test_a_jump_in_stytras_log_is_a_doubt_and_no_swimming(tmp_path):
    report = reported([stytra_log(tmp_path / "a", jump=True)])
    for fish, doubts in zip(report.result["fish"], (0, 1), strict=True):
        assert (fish["bouts"], fish["identity_doubts"]) == (6, doubts)
        assert (fish["distance_mm"], fish["turn_deg"]) == pytest.approx((12, -30), rel=0.02)
    assert any("in doubt in 1 stretch," in finding for finding in report.findings)


def test_a_fish_in_two_inputs_counts_once_if_it_is_the_same(tmp_path):
    inputs = [stytra_log(tmp_path / "a"), stytra_log(tmp_path / "b", 2)]
    apart, merged = reported(inputs), reported(inputs, merge_fish=True)
    assert len(apart.result["fish"]) == 4
    assert any("merge_fish" in warning for warning in apart.warnings)
    assert [fish["bouts"] for fish in merged.result["fish"]] == [8, 8]
