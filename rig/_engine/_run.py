"""The handle on a run, for the command line and the window."""

import contextlib
import multiprocessing
import pickle
import threading
import time
from typing import Any

from hardware._output_watch import OutputWatch
from hardware._shared import LatestBox
from rig._config import kind_of
from rig._contracts import PICTURE_BYTES, Picture, Plan, unpack_picture
from rig._engine import _loop_process
from rig._engine._last_fault import remember_fault
from rig._engine._outcome import Outcome
from rig._engine._rescue import rescue

_STATUS_BYTES = 2**16
_KILL_AFTER_S = 5.0  # For a loop that was asked to end and has not begun to.
_ENDING_LIMIT_S = 120.0  # For one that has: it may have much video left to write.


class Run:
    """Starts the plan in a process of its own. No method but `wait` blocks.

    A thread watches the process, so a run is safe whatever becomes of the caller's thread.
    """

    def __init__(self, plan: Plan, *, watched: bool = False) -> None:
        """`watched` makes each camera's latest picture available."""
        self.plan = plan
        self.outcome: Outcome | None = None  # Set once the process has gone.
        self._status_box = LatestBox(_STATUS_BYTES)
        cameras = [name for name in plan.rig.devices if watched and kind_of(name) == "camera"]
        self._picture_boxes = {name: LatestBox(PICTURE_BYTES) for name in cameras}
        self._status: dict[str, Any] = {"state": "opening", "time_s": 0.0, "trials_done": 0}
        self._pictures_seen = dict.fromkeys(cameras, 0)
        self._asked_at: float | None = None
        self._outputs = OutputWatch(plan.rig.outputs)
        spawn = multiprocessing.get_context("spawn")
        self._link, theirs = spawn.Pipe()
        self._process = spawn.Process(
            target=_loop_process.main,
            args=(pickle.dumps(plan), theirs, self._status_box, self._picture_boxes, self._outputs),
            name="fishrig loop",
        )
        self._process.start()
        theirs.close()
        self._watcher = threading.Thread(target=self._watch, name="loop watcher", daemon=True)
        self._watcher.start()

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def status(self) -> dict[str, Any]:
        """The latest `state`, `time_s`, `trial`, `trials_done`, `pausing` and stations' figures.

        The session can be opened once `state` is no longer `opening`.
        """
        if latest := self._status_box.get():
            self._status = pickle.loads(latest[1])
        return self._status

    def pictures(self) -> dict[str, Picture]:
        """The latest frame and overlays of each camera that has a new one."""
        found = {}
        for name, box in self._picture_boxes.items():
            if latest := box.get(self._pictures_seen[name]):
                self._pictures_seen[name], found[name] = latest[0], unpack_picture(latest[1])
        return found

    def pause(self) -> None:
        """Holds before the next trial."""
        self._send("pause")

    def resume(self) -> None:
        self._send("resume")

    def skip(self) -> None:
        self._send("skip")

    def change(self, key: str, value: Any) -> None:
        """Changes a live setting. The session logs the change, or a warning that says why not."""
        self._send("change", key, value)

    def adjust(self, camera: str, key: str, value: float) -> None:
        """Changes a previewed camera's setting. Its status has the answer, under `adjusted`."""
        self._send("adjust", camera, key, value)

    def stop(self, outcome: Outcome | None = None) -> None:
        self._asked_at = self._asked_at or time.monotonic()
        self._send("end", outcome or Outcome("stopped"))

    def wait(self, timeout_s: float | None = None) -> Outcome | None:
        self._watcher.join(timeout_s)
        return self.outcome

    def _send(self, *command: Any) -> None:
        with contextlib.suppress(OSError):  # It has already ended.
            self._link.send(command)

    def _watch(self) -> None:
        outcome, cause = None, None
        with contextlib.suppress(EOFError, OSError):
            while not self._link.poll(0.1) and self._process.is_alive():
                if self._is_stuck():
                    cause = "stopped answering and was killed"
                    self._process.kill()
                elif names := ", ".join(self._outputs.overdue()):
                    cause = f"was killed, as it was held up with {names} on past max_on_s"
                    self._process.kill()
            if self._link.poll():
                outcome = self._link.recv()
        self._process.join(_KILL_AFTER_S)
        self._process.kill()
        self._process.join()
        self._link.close()
        cause = cause or f"died (exit code {self._process.exitcode})"
        outcome = outcome or rescue(self.plan, f"The loop's process {cause}.")
        try:
            if outcome.status == "fault":
                remember_fault(self.plan, outcome.message)
        finally:
            self.outcome = outcome

    def _is_stuck(self) -> bool:
        limit_s = _ENDING_LIMIT_S if self.status()["state"] == "ending" else _KILL_AFTER_S
        return self._asked_at is not None and time.monotonic() - self._asked_at > limit_s
