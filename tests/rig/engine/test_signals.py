"""Ctrl-C, SIGTERM and a killed loop each stop a serial stage that the real command is moving."""

import json
import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest

from rig import open_session
from rig._session._manifest import is_session
from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.rigs import stage_sections, write_rig
from tests.hardware.standins.zaber import Zaber
from tests.runs import FISHRIG, wait_for

CREEP = """
from rig import Experiment

class Creep(Experiment):
    needs = ("positioner",)

    def trial(self, rig, trial):
        yield from rig.stage.travel(0.5, 0.05, 150)
"""


@contextmanager
def creeping(folder, controller):
    """Left alone, the stage would move toward the fish for over two minutes."""
    (folder / "creep.py").write_text(CREEP, encoding="utf-8")
    sections = stage_sections(controller)
    sections["positioner"]["timeout_s"] = 5
    command = [*FISHRIG, "run", folder / "creep.py", "--rig", write_rig(folder, **sections)]
    command += ["--headless", "--json", "--set=settle_s=0", "--out", folder / "session"]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True, start_new_session=True) as run:
        try:
            yield run
        finally:
            if run.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(run.pid, signal.SIGKILL)


def kill_loop(pid, number):
    (loop,) = [c for c in psutil.Process(pid).children() if "spawn_main" in " ".join(c.cmdline())]
    loop.send_signal(number)


@pytest.mark.parametrize(
    ("kind", "send", "name", "code", "status", "cause"),
    [
        (Zaber, lambda *how: os.killpg(*how), "SIGINT", 130, "interrupted", "SIGINT"),
        (Grbl, os.kill, "SIGTERM", 130, "interrupted", "SIGTERM"),
        (Zaber, kill_loop, "SIGKILL", 1, "fault", "process died"),
        (Grbl, kill_loop, "SIGKILL", 1, "fault", "process died"),
    ],
    ids=["ctrl-c", "sigterm", "killed loop, Zaber", "killed loop, GRBL"],
)
def test_the_stage_is_stopped(tmp_path, power, kind, send, name, code, status, cause):
    controller = power(kind())
    with creeping(tmp_path, controller) as run:
        wait_for(lambda: is_session(tmp_path / "session"))
        session = open_session(tmp_path / "session")
        wait_for(lambda: session.array("stage")["moving"].sum() > 2)
        assert controller.moving
        send(run.pid, getattr(signal, name))
        out, errors = run.communicate(timeout=60)
    assert not controller.moving
    summary = json.loads(out)
    assert (run.returncode, summary["status"]) == (code, status), errors
    assert cause in summary["message"]
    assert "could not be made safe" not in summary["message"]
    assert summary["trials"][0]["status"] != "complete"
    stage = session.array("stage")
    assert stage["distance_cm"][-1] > 1
    if status == "interrupted":
        assert not stage["moving"][-1]
        true_mm = controller.position_mm + controller.zero_mm
        assert stage["position_mm"][-1] == pytest.approx(true_mm, abs=1e-3)
    else:
        assert "process" in summary["trials"][0]["faults"]


def test_ctrl_c_stops_homing(tmp_path, power):
    grbl = power(Grbl(position_mm=75, settings={25: 30.0}))
    with creeping(tmp_path, grbl) as run:
        wait_for(lambda: grbl.moving)
        os.killpg(run.pid, signal.SIGINT)
        run.communicate(timeout=60)
    assert run.returncode == 130
    assert not grbl.moving
    assert grbl.position_mm < 140
