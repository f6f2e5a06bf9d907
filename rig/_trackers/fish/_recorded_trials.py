"""Hands a recorded session's own trials to the fish of its replay, which may be numbered anew."""

import math
from typing import Any

import numpy as np

from rig._contracts import Context
from rig._session import Session, columns_of
from rig._trackers.fish._layout import Layout, layout_of
from rig._trackers.fish._overlay import rows_at

_SAME_LENGTHS = 0.5  # Two heads this close are of one fish.


class RecordedTrials:
    """A fish that has a well to itself is known by the well's place, and one of a group by where
    it was in the trial. Sides change over if the replay takes the picture as mirrored and the run
    did not, or the reverse. The results stay those of the run."""

    def __init__(self, context: Context, session: Session, layout: Layout) -> None:
        self._context, self._session, was = context, session, layout_of(session, -math.inf)
        self._sense, self._fixed = was.leftward * layout.leftward, was.count == layout.count == 1
        self._now = np.arange(was.total) if was.total == layout.total else np.full(was.total, -1)
        if self._fixed and was.plate and layout.plate:
            apart_px = abs(was.plate.centres_px[:, None] - layout.plate.centres_px)
            near = apart_px.min(axis=1) < layout.plate.pitch_px / 2
            self._now = np.where(near, apart_px.argmin(axis=1), -1)
        elif max(was.total, layout.total) > 1:
            self._fixed = False
        self._left: dict[str, Any] = {}
        for name in (n for n in ("fish_trials", "fish_missed") if n in session.streams):
            rows = self._left[name] = np.array(session.array(name))
            context.recorder.stream(name, columns_of(rows.dtype, session.columns(name)))
        self._trials = self._left["fish_trials"]
        self._whose = np.full(len(self._trials), -1)
        self._begun = iter(np.argsort(self._trials["start_s"], kind="stable").tolist())
        self._next, self._open = next(self._begun, None), list[int]()

    def look(self, time_s: float, heads_px: Any, layout: Layout) -> None:
        if self._fixed or not layout.look:
            return
        trials = self._trials
        while self._next is not None and trials["start_s"][self._next] <= time_s:
            self._open.append(self._next)
            self._next = next(self._begun, None)
        self._open = [n for n in self._open if self._whose[n] < 0 and time_s < trials["end_s"][n]]
        rows: Any = rows_at(self._session, time_s) if self._open else ()
        for n in self._open if len(rows) == len(self._now) else ():
            fish = trials["fish"][n]
            apart_px = abs(heads_px - complex(rows["x_px"][fish], rows["y_px"][fish]))
            if (apart_px < _SAME_LENGTHS * layout.look.length_px).any():
                self._whose[n] = self._now[fish] = np.nanargmin(apart_px)

    def finish(self) -> None:
        for name, rows in self._left.items():
            own = name == "fish_trials"
            rows["fish"] = self._whose if own and not self._fixed else self._now[rows["fish"]]
            if own:
                rows["side"] *= self._sense
            self._context.recorder.streams[name].extend(rows[rows["fish"] >= 0])
            if own and (lost := int((rows["fish"] < 0).sum())):
                self._context.warn(
                    f"{lost} of the fish's {len(rows)} own trials are left out, since this replay "
                    "does not track the fish that had them."
                )
