"""`doctor --save`."""

import json
import os
from pathlib import Path

import pytest

from analysis import InputError
from rig._engine import Run
from rig._setup.doctor import report_file, save_bug_report
from tests.hardware.standins.rigs import write_rig
from tests.runs import fishrig, plan

FAILS = """
from rig import Experiment

class Fails(Experiment):
    needs = ("projector",)

    def trial(self, rig, trial):
        yield
        raise RuntimeError(f"cannot read {rig.screen.context.plan.folder / 'x.bin'} of mitfa3")
"""


def test_one_file_holds_checks_versions_devices_and_the_last_fault_but_no_animal(tmp_path):
    rig = write_rig(tmp_path, description="for the mitfa fish", projector={"driver": "sim"})
    (tmp_path / "fails.py").write_text(FAILS, encoding="utf-8")
    planned = plan(tmp_path / "fails.py", tmp_path / "mitfa_6dpf", {"settle_s": 0}, rig=rig)
    planned.manifest["animal"] = {"genotype": "mitfa", "id": "mitfa3"}
    assert Run(planned).wait().status == "fault"

    (here := tmp_path / "here").mkdir()
    user = {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    result = fishrig("doctor", "--rig", rig, "--save", cwd=here, env=os.environ | user).json
    (file,) = here.iterdir()
    assert file.samefile(result["saved"])
    text = file.read_text(encoding="utf-8")
    report = json.loads(text)
    assert [c["subject"] for c in report["checks"]] == [c["subject"] for c in result["checks"]]
    assert {"numpy", "fishrig"} <= report["versions"]["packages"].keys()
    assert report["devices"]["projector"]["refresh_hz"] == 60
    assert report["settings"]["projector"]["driver"] == "sim"
    assert "cannot read <session>" in report["last_fault"]["message"]
    assert "fails.py" in report["last_fault"]["traceback"]
    assert "mitfa" not in text
    assert tmp_path.name not in text


def test_a_rig_file_that_does_not_load_is_reported_too(tmp_path):
    rig = write_rig(tmp_path, camera={"driver": "sim", "fsp": 200})
    fishrig("doctor", "--rig", rig, "--save", tmp_path / "new" / "bug.json", expect=2)
    report = json.loads((tmp_path / "new" / "bug.json").read_text(encoding="utf-8"))
    assert "fsp" in report["error"]
    assert report["last_fault"] is None


def test_nothing_is_overwritten_and_a_bad_place_is_named(tmp_path):
    (tmp_path / "old.json").touch()
    with pytest.raises(InputError, match="exists"):
        report_file(tmp_path / "old.json")
    assert report_file(tmp_path).parent == tmp_path
    with pytest.raises(InputError, match="Cannot write"):
        save_bug_report(Path(tmp_path, "old.json", "bug.json"), {}, None, {})
