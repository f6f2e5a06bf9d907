"""The example in docs/own-experiments.md, run as a user would run it."""

import re
from pathlib import Path

import numpy as np
import pytest

from rig import open_session
from rig._contracts import find_experiment, own_loader
from rig._engine._loop import Loop
from tests.hardware.projectors.desktop import own_desktop
from tests.runs import fishrig, plan

PAGE = Path(__file__).parents[3] / "docs" / "own-experiments.md"
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
EAGER = ["--set", "camera.larva.alpha_s=0.2", "--set", "camera.larva.beta_s=0"]


def save(folder, old="", new=""):
    """The example with one change, and the number of the line that has it."""
    assert old in EXAMPLE
    (folder / "freeze.py").write_text(EXAMPLE.replace(old, new, 1), encoding="utf-8")
    return folder / "freeze.py", EXAMPLE[: EXAMPLE.index(old)].count("\n") + 1


def run(file, *options, expect=0):
    arguments = "--headless", "--seed", 1, "--out", file.parent / "s", *EAGER, *options
    return fishrig("run", file, *arguments, expect=expect)


@pytest.fixture
def on_opengl(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text(
        '[camera]\ndriver = "sim"\n[projector]\ndriver = "opengl"\nwindow_px = [160, 120]\n',
        encoding="utf-8",
    )
    with own_desktop(tmp_path):
        yield "--rig", rig, "--trials", 1, "--set", "length_s=2", "--set", "settle_s=0.1"


def test_the_example_is_short_and_each_bout_freezes_its_stimulus(tmp_path):
    assert len(EXAMPLE.splitlines()) < 40
    summary = run(save(tmp_path)[0], "--speed", "max", "--set", "length_s=3").json
    assert summary["status"] == "complete"
    assert sorted(t["freeze_s"] for t in summary["trials"]) == [0.5] * 5 + [2.0] * 5
    display = open_session(tmp_path / "s").array("display")
    for trial in summary["trials"]:
        assert trial["bouts"] >= 1
        swam_s = next(b["crossing_s"] for b in summary["bouts"] if b["start_s"] > trial["start_s"])
        since_s = display["time_s"] - swam_s
        assert not display["speed_mm_s"][(since_s > 1 / 30) & (since_s < trial["freeze_s"])].any()
        assert display["speed_mm_s"][since_s < 0][-1] == 10


def test_the_example_runs_through_the_opengl_projector(tmp_path, on_opengl):
    summary = run(save(tmp_path)[0], *on_opengl).json
    session = open_session(tmp_path / "s")
    assert summary["status"] == "complete"
    assert summary["trials"][0]["bouts"] >= 1
    assert session.manifest["devices"]["projector"]["model"].startswith("OpenGL")
    assert np.unique(session.array("display")["speed_mm_s"]).tolist() == [0, 10]


def test_an_exception_in_a_trial_ends_the_run_safely(tmp_path):
    file, line = save(tmp_path, "rig.screen.show(Checks())", "1 / 0")
    done = run(file, "--speed", "max", expect=1)
    assert f"ZeroDivisionError: division by zero (freeze.py, line {line})" in " ".join(
        done.stderr.split()
    )
    session = open_session(tmp_path / "s")
    assert (session.status, session.trials[0]["status"]) == ("fault", "fault")
    speeds_mm_s = session.array("display")["speed_mm_s"]
    assert (speeds_mm_s.max(), speeds_mm_s[-1]) == (10, 0)


def test_an_exception_in_a_stimulus_ends_the_run_safely(tmp_path):
    file, line = save(tmp_path, "* elapsed_s,", "* elapsed_s / (elapsed_s < 0.1),")
    outcome = Loop(plan(file, tmp_path / "s")).run()
    assert outcome.status == "fault"
    assert f"(freeze.py, line {line})" in outcome.message
    session = open_session(tmp_path / "s")
    assert (session.status, session.log("stimuli")[-1]["type"]) == ("fault", "Blank")
    assert session.array("display")["speed_mm_s"][-1] == 0


def test_a_bad_shader_is_refused_before_anything_starts(tmp_path, on_opengl):
    done = run(save(tmp_path, "sin(mm.y)", "sine(mm.y)")[0], *on_opengl, expect=2)
    assert "The shader of Checks does not compile" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "s").exists()


def test_a_file_whose_ending_is_in_capitals_is_loaded_for_the_projector_too(tmp_path):
    file = save(tmp_path)[0].rename(tmp_path / "LOUD.PY")
    assert own_loader(str(file))() is find_experiment(str(file))
    assert own_loader("omr") is None
