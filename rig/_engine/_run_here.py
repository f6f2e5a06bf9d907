"""A replay on a thread of this process, which spares it a second start of Python."""

import pickle
import threading
from typing import Any

from hardware._shared import LatestBox
from rig._contracts import Plan, built_in_trackers
from rig._engine._loop import Loop
from rig._engine._outcome import Outcome

_STATUS_BYTES = 2**16


class RunHere:
    """Has those methods of `Run` that a headless command needs."""

    def __init__(self, plan: Plan) -> None:
        self.outcome: Outcome | None = None
        self._status = LatestBox(_STATUS_BYTES)
        self._loop = Loop(plan, status=self._status)
        self._thread = threading.Thread(target=self._run, name="loop", daemon=True)
        self._thread.start()

    @staticmethod
    def suits(plan: Plan) -> bool:
        """There is no device to make safe, and no user's code that might have to be killed."""
        return plan.mode == "replay" and plan.trackers.keys() <= built_in_trackers().keys()

    def status(self) -> dict[str, Any]:
        latest = self._status.get()
        return pickle.loads(latest[1]) if latest else {"state": "opening", "time_s": 0.0}

    def stop(self, outcome: Outcome) -> None:
        self._loop.inbox.put((None, ("end", outcome)))

    def wait(self, timeout_s: float) -> Outcome | None:
        self._thread.join(timeout_s)
        return self.outcome

    def _run(self) -> None:
        self.outcome = self._loop.run()
