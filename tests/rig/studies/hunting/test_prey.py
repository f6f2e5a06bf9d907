import pytest

from rig._analyze._runner import analyze
from tests.runs import finish, plan, replay


def test_small_dots_are_hunted_and_turned_to_and_large_ones_are_not(tmp_path):
    settings = {"rest_s": 1, "still_s": 0.3, "camera.larva.hunt_hz": 4}
    settings |= {"camera.fps": 150, "blocks": [{"size_deg": [4, 40], "side": ["left", "right"]}]}
    settings |= {"shown_s": 1.5}
    session, loop = finish(plan("prey", tmp_path / "prey", settings))
    hunts = [trial for trial in session.trials if trial["outcome"] == "hunt"]
    assert [trial["size_deg"] for trial in hunts] == [4, 4]
    truth_s = loop.context.stations["camera"].source.larva.eyes.saccades_s[::2]
    assert [t["motion_start_s"] + t["latency_s"] for t in hunts] == pytest.approx(truth_s, abs=0.03)
    assert all(t["turn_towards_rad"] > 0.1 and t["peak_vergence_deg"] > 60 for t in hunts)
    assert replay(session.path, tmp_path / "again").trials == session.trials
    small, large = analyze("prey", [session.path], out=tmp_path / "out").result["conditions"]
    assert (small["hunt_fraction"], small["towards_fraction"], large["hunt_fraction"]) == (1, 1, 0)
