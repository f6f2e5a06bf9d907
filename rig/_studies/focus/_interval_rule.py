"""Ends a looming run once its focal points are known well enough."""

import time
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from rig._session import open_session, with_those_resumed
from rig._studies.focus._readout import FocusReadout

if TYPE_CHECKING:
    from rig._contracts import Context

_DISK_LATE_S = 10.0


class IntervalRule:
    """Reads the session as the window does, so it sees the same exclusions and intervals.

    The fit runs on a thread, between trials, while the loop goes on recording. A virtual clock
    stands still for it, so that a seed always gives the same run.
    """

    def __init__(self, context: "Context", width_cm: float, direction: str) -> None:
        self._context, self._width_cm, self._direction = context, width_cm, direction
        self._speeds = {trial["speed_cm_s"] for trial in context.plan.trials}
        self._trials_run = 0
        self._session, self._readout = open_session(context.plan.folder), FocusReadout()
        self._sessions = with_those_resumed(self._session)

    def decide(self) -> Generator[None, None, str | None]:
        """With `yield from`, once after each trial: the reason to end, if there is one."""
        self._trials_run += 1
        virtual = self._context.clock.virtual
        self._context.recorder.flush(wait=virtual)
        worker = ThreadPoolExecutor(1, "focal interval")
        fit = worker.submit(self._fit)
        worker.shutdown(wait=virtual)
        while not fit.done():
            yield
        return fit.result()

    def _fit(self) -> str | None:
        session, deadline = self._session, time.monotonic() + _DISK_LATE_S
        session.refresh()
        while sum(trial["end_s"] is not None for trial in session.trials) < self._trials_run:
            if time.monotonic() > deadline:
                return None
            time.sleep(0.002)
            session.refresh()
        results = [
            result
            for result in self._readout.update(self._sessions)
            if self._direction in ("both", result.condition.direction)
            and result.status != "no response"
        ]
        if {result.condition.speed_cm_s for result in results} < self._speeds:
            return None
        widest_cm = max(result.interval_width_cm for result in results)
        if round(widest_cm, 6) > self._width_cm:
            return None
        last = session.trials[-1]["trial"]
        return f"The focal interval is down to {widest_cm:.2f} cm after {last} trials."
