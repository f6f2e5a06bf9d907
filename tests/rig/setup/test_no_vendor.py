"""A computer with none of the makers' software."""

import os
import sys

import pytest

from rig._contracts._rig_file import load_rig
from rig._engine._loop import Loop
from rig._setup.doctor._examine import examine
from tests.hardware.standins.cameras import basler_section, genicam_section
from tests.hardware.standins.rigs import ni_section, write_rig
from tests.runs import fishrig, plan

VENDORS = ("pypylon", "harvesters", "genicam", "nidaqmx", "serial")


def test_simulation_and_replay_work(tmp_path):
    for name in VENDORS:
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError('No module named {name}')")
    bare = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    options = ["--headless", "--speed", "max", "--out"]
    short = [
        "--trials=1",
        "--seed=1",
        "--set=settle_s=0",
        "--set=v0_mm_s=20",
        "--set=also_use=['daq']",
    ]
    run = fishrig("run", "omr", *short, *options, tmp_path / "run", **bare).json
    replay = fishrig("replay", tmp_path / "run", *options, tmp_path / "replay", **bare).json
    assert (run["status"], replay["status"]) == ("complete", "complete")
    assert len(replay["bouts"]) == len(run["bouts"]) > 0


@pytest.mark.parametrize(
    ("device", "section", "package"),
    [
        ("camera", basler_section, "pypylon"),
        ("camera", genicam_section, "harvesters"),
        ("daq", ni_section, "nidaqmx"),
    ],
)
def test_asking_for_a_device_says_what_to_install(tmp_path, monkeypatch, device, section, package):
    simulated = {"camera": {"driver": "sim"}, "projector": {"driver": "sim"}}
    real = {device: section()}
    for name in {*VENDORS, *(name for name in sys.modules if name.split(".")[0] in VENDORS)}:
        monkeypatch.setitem(sys.modules, name, None)
    rig = write_rig(tmp_path, **simulated | real)
    outcome = Loop(plan("omr", tmp_path / "session", rig=rig, speed=1)).run()
    assert outcome.exit_code == 2
    assert f"pip install {package}" in outcome.message
    assert not (tmp_path / "session").exists()
    finding = examine(load_rig(write_rig(tmp_path, **real)))[0]
    assert (finding.status, finding.message) == ("failed", outcome.message)
