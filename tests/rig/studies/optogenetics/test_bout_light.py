"""The shipped protocol, on the default simulated rig."""

import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from rig._export import export_session
from tests.runs import plan, replay, simulate
from tests.test_docs import ROOT, blocks

SMALL = {"camera.width_px": 320, "camera.height_px": 240}


def test_light_falls_on_half_of_the_bouts_and_on_nothing_else(tmp_path):
    session = simulate("bout-light", tmp_path / "s", SMALL | {"repeats": 6})
    outcomes = [trial["outcome"] for trial in session.trials]
    assert sorted(outcomes) == ["control"] * 6 + ["light"] * 6 != outcomes
    rows, bouts = session.array("outputs_levels"), session.array("bouts")
    trains_s = rows["time_s"][rows["level"] > 0].reshape(6, 5)
    assert np.diff(trains_s) == pytest.approx(0.02)
    lit = np.abs(bouts["crossing_s"][:, None] - trains_s[:, 0]).min(axis=1) < 0.006
    assert lit.tolist() == [outcome == "light" for outcome in outcomes]
    assert rows["level"][-1] == 0
    expected = {"light": {"started": 6, "refused": 0, "on_s": pytest.approx(0.3)}}
    assert session.summary()["outputs"] == expected
    assert replay(session.path, tmp_path / "again").summary()["outputs"] == expected
    assert export_session(session, "nwb", tmp_path / "s.nwb", bool)[0].is_file()
    export_session(session, "csv", tmp_path / "csv", bool)
    assert set(pd.read_csv(tmp_path / "csv" / "outputs_levels.csv")["name"]) == {"light"}


def test_a_light_that_needs_a_rest_is_refused_and_says_so(tmp_path):
    tired = {"outputs.light.max_on_s": 0.05, "outputs.light.rest_s": 600, "level": 1}
    session = simulate("bout-light", tmp_path / "s", SMALL | tired, trials=2)
    assert [trial["outcome"] for trial in session.trials] == ["light", "refused"]
    assert "needed a rest" in session.summary()["warnings"][0]


@pytest.mark.parametrize(
    ("settings", "said"),
    [({"output": "laser"}, "no output 'laser'"), ({"outputs.light.max_level": 0.5}, "max_level")],
)
def test_the_limits_are_checked_before_anything_opens(tmp_path, settings, said):
    with pytest.raises(InputError, match=said):
        plan("bout-light", tmp_path / "s", settings)


def test_the_manuals_example_fires_on_a_spike(tmp_path):
    (example,) = blocks(ROOT / "docs" / "outputs.md", "python")
    (tmp_path / "spike_light.py").write_text(example, encoding="utf-8")
    session = simulate(tmp_path / "spike_light.py", tmp_path / "s")
    since_s = session.trials[0]["light_s"] - session.array("spikes")["time_s"]
    assert 0 < since_s[since_s > 0].min() < 0.025
    assert (session.array("outputs_levels")["level"] > 0).sum() == 3
