"""The cursor of a recording that is being looked at."""

import bisect
import time
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from rig._contracts import trackers_of
from rig._session import Rows, Session, count_until
from rig._stations import devices_of, frames_of

Landmark = Literal["frame", "trial", "bout"]

_STEP_S = 0.01  # Where there is no camera to step by.


def movements(session: Session) -> Rows:
    """The intervals of the session's first tracker that finds any, such as swim bouts."""
    names = [name for kind in trackers_of(session) for name in kind.intervals]
    return session.array(names[0]) if names else np.empty(0, [("start_s", "<f8"), ("end_s", "<f8")])


class Playback:
    def __init__(self) -> None:
        self.time_s = 0.0
        self.speed = 1.0
        self.playing = False
        self._advanced_at = time.perf_counter()

    def advance(self, end_s: float, *, growing: bool) -> None:
        """Moves on by the real time since the last call. It waits at a growing session's end."""
        before, self._advanced_at = self._advanced_at, time.perf_counter()
        if self.playing:
            ahead_s = self.time_s + self.speed * max(self._advanced_at - before, 1e-9)
            self.time_s = min(ahead_s, max(end_s, self.time_s) if growing else end_s)
            self.playing = growing or self.time_s < end_s

    def play(self, session: Session) -> None:
        if session.finished and self.time_s >= session.duration_s:
            self.time_s = 0.0
        self.playing, self._advanced_at = True, time.perf_counter()

    def seek(self, session: Session, time_s: float) -> None:
        self.time_s = min(max(time_s, 0.0), session.duration_s)

    def jump(self, session: Session, to: Landmark, direction: Literal[1, -1]) -> None:
        """To the next or the previous landmark. Stepping by a frame also pauses."""
        times: Sequence[float] | Any = [trial["start_s"] for trial in session.trials]
        if to == "bout":
            times = movements(session)["start_s"]
        elif to == "frame":
            self.playing = False
            self._step(session, direction)
            return
        # While it plays, the cursor has always just left the landmark that it jumped to.
        behind_s = self.time_s - (0.5 * self.speed if self.playing else 0.0)
        ahead = bisect.bisect(times, self.time_s)
        index = ahead if direction > 0 else bisect.bisect_left(times, behind_s) - 1
        if 0 <= index < len(times):
            self.seek(session, float(times[index]))

    def _step(self, session: Session, direction: int) -> None:
        cameras = devices_of(session, "camera")
        if cameras and len(frames := frames_of(session, cameras[0])):
            index = count_until(frames, self.time_s) - 1 + direction
            self.time_s = float(frames["time_s"][min(max(index, 0), len(frames) - 1)])
        else:
            self.seek(session, self.time_s + direction * _STEP_S)
