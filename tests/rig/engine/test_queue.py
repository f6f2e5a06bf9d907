"""Queues, from their files to their resumption."""

import math
import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing, suppress

import pytest

from analysis import InputError
from rig import open_session
from rig._engine import Outcome, Queue, Step, plan_resume, read_queue, write_queue
from rig._session import is_session
from tests.runs import FISHRIG, finish, fishrig_here, wait_for

GATED = """
from pathlib import Path
from rig import Experiment

class Gated(Experiment):
    needs = ("outputs",)

    def trial(self, rig, trial):
        gate, context = Path(__file__).with_name("gate"), rig.outputs.context
        if context.plan.manifest.get("queue", {}).get("step") == 2 and context.trial == 2:
            if gate.exists() and gate.read_text() == "fail":
                raise RuntimeError("as asked")
            yield from rig.until(lambda: not gate.exists())
        yield from rig.wait(0.01)
"""
STEP = '[[steps]]\nprotocol = "gated.py"\ntrials = 3\nset = { settle_s = 0, rest_s = 0 }\n'
posix = pytest.mark.skipif(sys.platform == "win32", reason="It needs POSIX signals")


def three_steps(folder, gate=None, last=""):
    (folder / "gated.py").write_text(GATED, encoding="utf-8")
    (folder / "day.toml").write_text(STEP * 3 + last, encoding="utf-8")
    if gate:
        (folder / "gate").write_text(gate)
    return folder / "day.toml"


def queue(capsys, *words):
    return fishrig_here(capsys, "queue", *words, "--headless")


def trials(step):
    return [(t["trial"], t["status"]) for s in step["sessions"] for t in open_session(s).trials]


@posix
def test_a_queue_of_three_survives_a_kill_in_the_second(tmp_path, capsys):
    out, whole = tmp_path / "out", [(n, "complete") for n in (1, 2, 3)]
    command = [*FISHRIG, "queue", three_steps(tmp_path, "hold"), "--headless", "--animal=f1"]
    with subprocess.Popen([*command, "--out", out], start_new_session=True) as run:
        try:
            second = out / "02_gated"
            wait_for(lambda: is_session(second) and len(open_session(second).trials) == 2, 200)
            assert "is running" in queue(capsys, out)[1]["error"]
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    before = {file: file.read_bytes() for file in out.glob("0*/*")}
    (tmp_path / "day.toml").unlink()
    code, result = queue(capsys, out)
    assert (code, result["status"]) == (0, "complete")
    cut = [(1, "complete"), (2, "interrupted"), (3, "complete")]
    assert [trials(step) for step in result["steps"]] == [whole, cut, whole]
    assert [step["trials_cut_short"] for step in result["steps"]] == [0, 1, 0]
    assert open_session(out / "03_gated").manifest["animal"] == {"id": "f1"}
    assert all(file.read_bytes() == content for file, content in before.items())
    assert "nothing left" in queue(capsys, out)[1]["error"]


def test_a_fault_stops_it_and_a_step_resumed_by_itself_is_not_run_again(tmp_path, capsys):
    out = tmp_path / "out"
    code, result = queue(capsys, three_steps(tmp_path, "fail"), "--out", out, "--seed=5")
    assert (code, result["status"]) == (1, "fault")
    assert [step["state"] for step in result["steps"]] == ["done", "begun", "waiting"]
    session, _ = finish(plan_resume(open_session(out / "02_gated"), speed=math.inf))
    session.correct_animal({"genotype": "wt"})
    shutil.copytree(out / "02_gated", out / "02_gated - Copy")
    with closing(Queue(out)) as opened:
        plan = opened.plan()
        assert [path.name for path in opened.sessions(1)] == ["02_gated", "02_gated_part2"]
    assert (plan.folder.name, plan.seed) == ("03_gated", 7)
    assert plan.manifest["animal"] == {"genotype": "wt"}


@posix
def test_a_signal_in_a_wait_stops_it(tmp_path):
    (tmp_path / "day.toml").write_text('[[steps]]\nprotocol = "omr"\nwait_s = 3600\n')
    command = [*FISHRIG, "queue", tmp_path / "day.toml", "--headless", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as run:
        try:
            assert "in 3600 s" in run.stderr.readline()
            run.send_signal(signal.SIGINT)
            assert "To go on" in run.communicate(timeout=60)[0]
        finally:
            with suppress(ProcessLookupError):
                run.kill()
    assert run.returncode == 130
    with closing(Queue(tmp_path / "out", speed=10)) as opened:
        assert opened.wait_s == 360
        assert opened.summary(Outcome("stopped"))["steps"][0]["state"] == "waiting"


@pytest.mark.parametrize(
    ("last", "said"),
    [
        ('protocol = "omrr"', "Step 4 (omrr): There is no protocol"),
        ('protocol = "omr"\nset = { rest = 1 }', "Did you mean rest_s"),
        ('protocol = "omr"\nwait_s = "5 min"', "steps.3.wait_s"),
        ('protocol = "bout-light"\nset = { width_s = 9, pulses = 1 }', "max_on_s"),
    ],
)
def test_a_wrong_last_step_is_found_before_the_first_runs(tmp_path, capsys, last, said):
    file = three_steps(tmp_path, last=f"[[steps]]\n{last}\n")
    code, result = queue(capsys, file, "--out", tmp_path / "out")
    assert code == 2
    assert said in result["error"]
    assert not (tmp_path / "out").exists()


def test_a_saved_queue_reads_back_after_its_folder_has_moved(tmp_path):
    changes = {"camera.fps": 100, "v0_mm_s": {"from": 1, "to": 3, "step": 1}, "gain": [0, 1]}
    steps = [
        Step(protocol="omr", wait_s=1.5, trials=2, seed=0, set=changes),
        Step(protocol=str(tmp_path / "a" / "my [1].toml")),
    ]
    write_queue(steps, tmp_path / "a" / "day.toml")
    first, second = read_queue((tmp_path / "a").rename(tmp_path / "b") / "day.toml")
    assert (first, second.protocol) == (steps[0], str(tmp_path / "b" / "my [1].toml"))
    with pytest.raises(InputError, match="no queue file"):
        read_queue(tmp_path / "a" / "day.toml")
