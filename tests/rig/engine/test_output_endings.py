"""Every output is at zero after each kind of ending that can reach its device."""

import os
import signal
import subprocess
import threading
from contextlib import suppress

import pytest

from rig import open_session
from rig._contracts import load_rig
from rig._engine import Loop, Outcome, Run
from rig._engine._rescue import rescue
from rig._session import DiskError
from rig._setup.doctor._outputs import check_outputs_and_link
from tests.hardware.standins.firmata import Uno
from tests.hardware.standins.ni_outputs import connect
from tests.hardware.standins.rigs import write_rig
from tests.hardware.standins.terminal import needs_pty
from tests.rig.engine.test_signals import kill_loop
from tests.runs import FISHRIG, plan, wait_for

pytestmark = needs_pty

ALL_ON = """
from pathlib import Path
from rig import Experiment

class AllOn(Experiment):
    needs = ("outputs",)

    def trial(self, rig, trial):
        for name in rig.outputs.context.plan.rig.outputs:
            rig.outputs.pulse(name, 500)
        flag = Path(__file__).with_name("flag")
        yield from rig.until(flag.exists)
        if "hang" in flag.read_text():
            while True:
                pass
        if "limit" in flag.read_text():
            rig.outputs.pulse("led", 601)
        1 / 0
"""
TERMINALS = {"Dev1/ao0": 1000, "Dev1/ao1": 0, "Dev1/ctr0": 0, "Dev1/port0/line3": 0}


@pytest.fixture
def uno():
    with Uno() as uno:
        yield uno


def files(folder, uno, terminals=()):
    sections = {"led": uno.section(9, pwm=True), "valve": uno.section(4)}
    for number, terminal in enumerate(terminals):
        keys = {"driver": "nidaqmx", "terminal": terminal, "rate_hz": TERMINALS[terminal]}
        sections[f"ni{number}"] = keys
    (folder / "all_on.py").write_text(ALL_ON, encoding="utf-8")
    limited = {name: keys | {"max_on_s": 600} for name, keys in sections.items()}
    return folder / "all_on.py", write_rig(folder, outputs=limited)


def flag(folder, text):
    (folder / "new").write_text(text)
    (folder / "new").replace(folder / "flag")


def break_disk(loop):
    def full(**_):
        raise DiskError("The disk is full.")

    loop.context.recorder.flush = full


@pytest.mark.parametrize(
    "ending", ["stop", "skip", "error", "limit", "disk", "ni error", "arduino lost"]
)
def test_endings_inside_the_loop(tmp_path, monkeypatch, uno, ending):
    board = connect(monkeypatch)
    protocol, rig = files(tmp_path, uno, TERMINALS)
    loop = Loop(plan(protocol, tmp_path / "s", {"settle_s": 0}, rig=rig, speed=1))
    ended = []
    thread = threading.Thread(target=lambda: ended.append(loop.run()))
    thread.start()
    try:
        wait_for(lambda: all(map(board.value, TERMINALS)) and uno.values[9] and uno.values[4])
        {
            "stop": lambda: loop.inbox.put((None, ("end", Outcome("stopped")))),
            "skip": lambda: loop.inbox.put((None, ("skip",))),
            "disk": lambda: break_disk(loop),
            "ni error": lambda: setattr(board, "input_error", -88709),
            "arduino lost": uno.unplug,
        }.get(ending, lambda: flag(tmp_path, ending))()
        thread.join(60)
    finally:
        loop.inbox.put((None, ("end", Outcome("interrupted"))))
    assert ended[0].status == {"stop": "stopped", "skip": "complete"}.get(ending, "fault")
    session = open_session(tmp_path / "s")
    rows = session.array("outputs_levels")
    last = {row["output"]: row["level"] for row in rows}
    said = " ".join(str(event.get("message")) for event in session.log("events"))
    if ending != "arduino lost":
        assert not any(uno.values)
    else:
        assert "check them now: led, valve" in said
        del last[0], last[1]
    assert not any(map(board.value, TERMINALS))
    assert not any(last.values())


def test_a_dead_loops_ni_outputs_are_zeroed_even_if_the_arduino_is_gone(tmp_path, monkeypatch, uno):
    board = connect(monkeypatch)
    protocol, rig = files(tmp_path, uno, TERMINALS)
    board.outputs = {terminal: 1 for terminal in TERMINALS if "ctr" not in terminal}
    uno.unplug()
    outcome = rescue(plan(protocol, tmp_path / "s", rig=rig, speed=1), "It died.")
    assert not any(map(board.value, TERMINALS))
    assert "check them now" in outcome.message
    assert "than their log says" in outcome.message


@pytest.mark.parametrize(
    ("send", "name", "hung", "status"),
    [
        (lambda *how: os.killpg(*how), "SIGINT", False, "interrupted"),
        (os.kill, "SIGTERM", True, "interrupted"),
        (os.kill, "SIGKILL", False, "interrupted"),
        (kill_loop, "SIGKILL", False, "fault"),
    ],
    ids=["ctrl-c", "sigterm in a hung trial", "killed command", "killed loop"],
)
def test_endings_of_processes(tmp_path, uno, send, name, hung, status):
    protocol, rig = files(tmp_path, uno)
    command = [*FISHRIG, "run", protocol, "--rig", rig, "--headless", "--out", tmp_path / "s"]
    with subprocess.Popen([*command, "--set=settle_s=0"], start_new_session=True) as run:
        try:
            wait_for(lambda: uno.values[9] and uno.values[4])
            if hung:
                flag(tmp_path, "hang")
            send(run.pid, getattr(signal, name))
            wait_for(lambda: open_session(tmp_path / "s").finished)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert not any(uno.values)
    assert open_session(tmp_path / "s").status == status


HOLDS_THE_LOCK = """
import ctypes
from rig import Experiment

class Stuck(Experiment):
    needs = ("outputs",)

    def trial(self, rig, trial):
        rig.outputs.pulse("valve", 0.4)
        ctypes.PyDLL(None).sleep(600)
        yield
"""


def test_the_on_time_holds_when_a_trial_stops_every_thread(tmp_path, uno):
    (tmp_path / "stuck.py").write_text(HOLDS_THE_LOCK, encoding="utf-8")
    rig = write_rig(tmp_path, outputs={"valve": uno.section(4, max_on_s=0.5)})
    run = Run(plan(tmp_path / "stuck.py", tmp_path / "s", {"settle_s": 0}, rig=rig, speed=1))
    try:
        assert "valve on past max_on_s" in run.wait(200).message
    finally:
        run.stop()
    assert [value for _, pin, value in uno.history if pin == 4] == [1, 0]
    assert open_session(tmp_path / "s").status == "fault"


def test_doctor_opens_each_output_and_switches_none_on(tmp_path, uno):
    rig = load_rig(files(tmp_path, uno)[1])
    assert [check.status for check in check_outputs_and_link(rig.config)] == ["ok", "ok"]
    assert not uno.history
    uno.unplug()
    assert [check.status for check in check_outputs_and_link(rig.config)] == ["failed"]
