"""Signals and deaths, sent to the real command and its children."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import av
import psutil
import pytest

from rig import open_session
from rig._engine import _loop
from rig._engine._run import Run
from rig._session._manifest import is_session
from tests.runs import FISHRIG, fishrig, plan, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it uses POSIX signals")
SETTINGS = ["settle_s=0", "still_s=0.1", "camera.larva.alpha_s=1000", "v0_mm_s=20", "accel_mm_s2=0"]


class Running:
    """`fishrig run omr` in real time with video, once its grating is moving."""

    def __init__(self, folder, before=(), output=subprocess.PIPE):
        options = [f"--set={setting}" for setting in (*SETTINGS, "video.mode=lossy")]
        command = [*FISHRIG, "run", "omr", "--headless", "--json", "--seed=1", f"--out={folder}"]
        self.process = subprocess.Popen(
            [*before, *command, *options],
            stdout=output,
            stderr=output,
            text=True,
            start_new_session=True,
        )

    def wait_until_moving(self, folder):
        wait_for(lambda: is_session(folder), 180)
        self.session = open_session(folder)
        wait_for(lambda: (self.session.array("display")["position_mm"] > 10).any())
        self.children = psutil.Process(self.process.pid).children(recursive=True)
        (self.loop,) = [child for child in self.children if child.children()]

    def end(self):
        """The exit status, the printed summary and stderr, once every process has gone."""
        out, errors = self.process.communicate(timeout=60)
        wait_for(lambda: not any(map(alive, self.children)))
        self.session.refresh()
        assert "Traceback" not in (errors or "")
        return self.process.returncode, json.loads(out or "null"), errors


def frames_in_video(session):
    with av.open(str(session.path / "video.mkv")) as container:
        return sum(1 for _ in container.decode())


def assert_video_is_whole(session):
    """It holds all that is listed, and that is every frame but those it had no time for."""
    summary = session.summary()
    late = re.findall(r"video lacks ([\d,]+)", " ".join(summary["warnings"])) or ["0"]
    assert summary["video_frames_dropped"] == int(late[0].replace(",", ""))
    assert frames_in_video(session) == len(session.array("video")) > 0


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextlib.contextmanager
def moving(folder, **options):
    run = Running(folder, **options)
    try:
        run.wait_until_moving(folder)
        yield run
    finally:
        if run.process.poll() is None:
            os.killpg(run.process.pid, signal.SIGKILL)
            run.process.communicate()


@pytest.fixture
def running(tmp_path):
    with moving(tmp_path / "session") as run:
        yield run


@pytest.mark.parametrize(
    ("send", "number"),
    [("killpg", "SIGINT"), ("kill", "SIGTERM"), ("killpg", "SIGTERM")],
)
def test_a_signal_ends_the_run_safely(running, send, number):
    getattr(os, send)(running.process.pid, getattr(signal, number))
    code, summary, _ = running.end()
    assert (code, summary["status"]) == (130, "interrupted")
    assert number in summary["message"]
    assert summary["trials"][-1]["status"] == "interrupted"
    assert running.session.array("display")["speed_mm_s"][-1] == 0
    assert_video_is_whole(running.session)


def test_a_closed_terminal_ends_the_run_with_its_video_whole(tmp_path):
    terminal, line = os.openpty()
    with moving(tmp_path / "session", output=line) as running:
        os.close(line)
        os.close(terminal)
        os.killpg(running.process.pid, signal.SIGHUP)
        assert running.end()[0] == 130
    assert (running.session.finished, running.session.status) == (True, "interrupted")
    assert running.session.trials[-1]["status"] == "interrupted"
    assert running.session.array("display")["speed_mm_s"][-1] == 0
    assert_video_is_whole(running.session)


def test_a_run_under_nohup_outlives_its_terminal(tmp_path):
    with moving(tmp_path / "session", before=["nohup"]) as running:
        os.killpg(running.process.pid, signal.SIGHUP)
        later = len(running.session.array("tail")) + 200
        wait_for(lambda: len(running.session.array("tail")) > later)
        running.process.terminate()
        assert "SIGTERM" in running.end()[1]["message"]


def test_killing_every_process_keeps_what_was_listed_and_counts_the_rest(running, tmp_path):
    """The encoder is held up first, as it may be on a busy computer."""
    session = running.session
    listed = wait_for(lambda: len(session.array("video")))
    running.loop.children()[0].suspend()
    later = len(session.array("tail")) + 300
    wait_for(lambda: len(session.array("tail")) >= later)
    os.killpg(running.process.pid, signal.SIGKILL)
    running.end()
    summary = fishrig("info", session.path).json
    assert (summary["status"], summary["trials"][0]["status"]) == ("interrupted", "interrupted")
    assert summary["frames"] >= later
    kept = summary["frames"] - summary["video_frames_dropped"]
    assert listed <= kept <= frames_in_video(session)
    assert not [
        file for child in running.children for file in Path("/dev/shm").glob(f"*{child.pid}*")
    ]
    again = fishrig("replay", session.path, "--headless", "--out", tmp_path / "again").json
    assert again["frames"] >= kept


def test_data_are_on_the_disk_within_a_tenth_of_a_second(tmp_path, monkeypatch):
    """Counted on the session's clock. `benchmarks/soak.py kills` has the wall clock's figure."""
    loop = _loop.Loop(plan("omr", tmp_path, {"settle_s": 0, "timeout_s": 0.5}, trials=1))
    context, lags_s = loop.context, []
    monkeypatch.setattr(_loop, "time", SimpleNamespace(perf_counter=context.clock.now))

    def look(frame):
        context.recorder._disk.drain()
        lags_s.append(frame.time_s - open_session(tmp_path).array("tail")["time_s"].max(initial=0))

    context.scene.viewers.append(look)
    assert loop.run().status == "complete"
    assert len(lags_s) > 60
    assert max(lags_s) < 0.1


def test_the_children_end_safely_when_only_the_parent_is_killed(running):
    running.process.kill()
    running.end()
    assert running.session.finished
    assert running.session.status == "interrupted"
    assert running.session.array("display")["speed_mm_s"][-1] == 0


def test_a_dead_loop_is_a_named_fault(running):
    running.loop.kill()
    code, summary, errors = running.end()
    assert (code, summary["status"]) == (1, "fault")
    assert "process died" in errors
    assert "process" in summary["trials"][-1]["faults"]
    assert summary["frames"] > 0


def test_a_dead_encoder_is_a_named_fault(running):
    wait_for(lambda: len(running.session.array("video")))
    running.loop.children()[0].kill()
    code, summary, errors = running.end()
    assert (code, summary["status"]) == (1, "fault")
    assert "video encoder stopped: its process was killed" in errors
    assert frames_in_video(running.session) >= len(running.session.array("video"))
    assert summary["trials"][-1]["faults"]
    assert running.session.array("display")["speed_mm_s"][-1] == 0


def test_stop_breaks_into_an_experiment_that_never_yields(tmp_path):
    (tmp_path / "stuck.py").write_text(
        "import pathlib\n"
        "from rig import Experiment\n"
        "from stimuli import Grating\n"
        "class Stuck(Experiment):\n"
        "    def trial(self, rig, trial):\n"
        "        rig.screen.show(Grating(speed_mm_s=10))\n"
        "        yield from rig.wait(0.1)\n"
        "        pathlib.Path(__file__).with_name('hung').touch()\n"
        "        while True: pass\n"
    )
    run = Run(plan(tmp_path / "stuck.py", tmp_path / "session", {"settle_s": 0}, speed=1))
    wait_for((tmp_path / "hung").exists)
    run.stop()
    assert run.wait(60).status == "stopped"
    assert open_session(tmp_path / "session").array("display")["speed_mm_s"][-1] == 0
