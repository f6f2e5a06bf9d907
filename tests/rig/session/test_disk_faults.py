import errno
import shutil
import threading
import time
from types import SimpleNamespace

import pytest

from rig import open_session
from rig._engine._loop import Loop
from rig._session import _disk
from tests.runs import plan

MOVING = {"settle_s": 0, "still_s": 0.05, "camera.larva.alpha_s": 1000, "v0_mm_s": 20}


def run_until_fault(planned, inject):
    """Calls `inject` once the grating has moved for a while."""
    loop, injected = Loop(planned), []

    def watch(frame):
        if frame.position_mm > 5 and not injected:
            injected.append(inject())

    loop.context.scene.viewers.append(watch)
    outcome = loop.run()
    assert (outcome.status, outcome.exit_code) == ("fault", 1)
    assert loop.context.stations["projector"].displayed.speed_mm_s == 0
    session = open_session(planned.folder)
    assert session.status == "fault"
    assert session.trials[0]["faults"] == ["disk"]
    assert session.summary()["frames"] > 20
    return outcome.message, session


def test_a_disk_that_fills_up_ends_the_run_while_there_is_room(tmp_path, monkeypatch):
    monkeypatch.setattr(_disk, "_UPKEEP_S", 0.05)
    message, session = run_until_fault(
        plan("omr", tmp_path, MOVING, speed=1),
        lambda: monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=2**20)),
    )
    assert "is full" in message
    assert session.array("display")["speed_mm_s"][-1] == 0


def test_a_write_that_fails_half_way_leaves_every_earlier_row(tmp_path, monkeypatch):
    append = _disk.DiskWriter._append

    def no_space(self, name, piece):
        append(self, name, piece[:10] if name == "tail.bin" else piece)
        if name == "tail.bin":
            raise OSError(errno.ENOSPC, "No space left on device")

    message, session = run_until_fault(
        plan("omr", tmp_path, MOVING, speed=1),
        lambda: monkeypatch.setattr(_disk.DiskWriter, "_append", no_space),
    )
    assert "No space left on device" in message
    assert (session.array("tail")["time_s"] < session.duration_s).all()


def test_a_slow_disk_ends_the_run_and_loses_nothing(tmp_path, monkeypatch):
    append, recovered = _disk.DiskWriter._append, threading.Event()

    def stuck(self, name, piece):
        while not recovered.is_set() and self._submitted - self._written <= 10_000:
            time.sleep(0.01)
        recovered.wait(0.3)
        recovered.set()
        append(self, name, piece)

    monkeypatch.setattr(_disk, "MAX_BACKLOG_BYTES", 10_000)
    message, session = run_until_fault(
        plan("omr", tmp_path, MOVING, speed=1),
        lambda: monkeypatch.setattr(_disk.DiskWriter, "_append", stuck),
    )
    assert "too slow" in message
    assert session.array("tail")["time_s"][-1] == pytest.approx(session.duration_s, abs=0.5)


def test_a_full_disk_is_refused_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    outcome = Loop(plan("omr", tmp_path)).run()
    assert outcome.exit_code == 2
    assert "is full" in outcome.message
    assert not list(tmp_path.iterdir())
