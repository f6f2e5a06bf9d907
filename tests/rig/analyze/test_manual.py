"""The examples of the page on analysis, run as they are written."""

import re
import shlex
from pathlib import Path

import pytest

from rig._analyze import _model
from rig._analyze import _runner as _run
from rig._cli import main
from tests.runs import simulate

PAGE = (Path(__file__).parents[3] / "docs" / "analysis.md").read_text(encoding="utf-8")


def test_the_commands_and_the_code_run(tmp_path, monkeypatch):
    # Short sessions stand in for those of the page's `run` commands, and no figure is saved.
    simulate("omr", tmp_path / "fish1", {"rest_s": 0, "still_s": 0.3, "after_s": 0.5}, trials=1)
    simulate("looming", tmp_path / "cell1", {"speed_cm_s": 4}, trials=1)
    for module in (_run, _model):
        monkeypatch.setattr(module, "write_report", lambda report, folder: folder)
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"^fishrig ((?:analyze|model|export) .*)", PAGE, re.MULTILINE):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(shlex.split(command))
    assert (tmp_path / "fish1.nwb").is_file()

    names = {}
    for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(code, names)
    assert names["done"].tables["conditions"]["mean_latency_s"][0] == names["trials"].latency_s[0]
    assert len(names["bouts"]) == len(names["fish"].table("bouts")) > 0
    assert names["volts"].shape[0] > len(names["spikes"]) > 0
