"""Records each fish's own trials with their results, and those that it missed."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from rig._contracts import Context
from rig._session import Column, Session
from rig._trackers.fish._response import Response
from rig._trackers.fish._streams import MISSED, TRIALS

if TYPE_CHECKING:
    import pandas as pd

# A bout is known only some time after its start, and its turn only at its end.
_NOTICED_S, _LONGEST_BOUT_S = 0.15, 5.0
RECORDED = frozenset(column.name for column in TRIALS)


@dataclass
class OwnTrial:
    fish: int
    trial: int
    side: int
    level: float
    planned: int
    waited_s: float
    locked: bool
    response: Response
    tracked_s: float  # Until it ends: minus the fish's total at its start.
    complete: bool = False
    results: Mapping[str, float] = field(default_factory=dict)  # The experiment's own.


class OwnTrials:
    """`tracked_s` is each fish's total, which its owner keeps up."""

    def __init__(self, context: Context, tracked_s: Any) -> None:
        self._context, self._tracked_s = context, tracked_s
        self._names: tuple[str, ...] = tuple(getattr(context.experiment, "fish_results", ()))
        own = tuple(Column(name, "<f8", "The experiment's own result") for name in self._names)
        self._trials = context.recorder.stream("fish_trials", TRIALS + own)
        self._missed = context.recorder.stream("fish_missed", MISSED)
        self._open: list[list[OwnTrial]] = [[] for _ in tracked_s]
        self._ended: deque[OwnTrial] = deque()
        self._had, self._rounds = np.zeros(len(tracked_s), int), set[int]()

    def begin(
        self, fish: int, side: int, level: float, planned: int, waited_s: float, locked: bool
    ) -> OwnTrial:
        response = Response(side * locked, self._context.clock.now())
        facts = side, level, planned, waited_s, locked
        own = OwnTrial(fish, self._round(), *facts, response, -self._tracked_s[fish])
        self._open[fish].append(own)
        self._had[fish] += 1
        return own

    def end(self, own: OwnTrial, complete: bool) -> None:
        own.response.end_s, own.complete = self._context.clock.now(), complete
        own.tracked_s += self._tracked_s[own.fish]
        self._ended.append(own)

    def score(self, own: OwnTrial, results: Any) -> None:
        """Takes what the experiment's `fish_trial` returned."""
        given = {} if results is None else results
        if not isinstance(given, Mapping) or not all(
            name in self._names and isinstance(value, Real | np.bool_ | None)
            for name, value in given.items()
        ):
            raise ValueError(
                f"fish_trial() returned {results!r}. It may return a dict with a number, or None, "
                f"for each name in fish_results, which is {self._names}."
            )
        own.results = {name: float(value) for name, value in given.items() if value is not None}

    def withdraw(self, own: OwnTrial, missed: bool) -> None:
        """For a fish that was not seen in all of it."""
        self._open[own.fish].remove(own)
        self._had[own.fish] -= 1
        if missed:
            self.miss(own.fish, own.response.start_s, False)

    def miss(self, fish: int, since_s: float, in_sight: bool) -> None:
        self._missed.append(since_s, self._context.clock.now(), fish, self._round(), in_sight)

    def add_bout(self, fish: int, start_s: float, turn_deg: float, lengths: float) -> None:
        for own in self._open[fish]:
            own.response.add(*np.array([[start_s], [turn_deg], [lengths]]))

    def write(self, time_s: float, swimming: Any) -> None:
        """Those whose last bout is over, in the order in which they ended."""
        while self._ended:
            own = self._ended[0]
            response = own.response
            if time_s < response.end_s + (_LONGEST_BOUT_S if swimming[own.fish] else _NOTICED_S):
                return
            self._open[own.fish].remove(self._ended.popleft())
            self._trials.append(
                *(response.start_s, response.end_s, own.fish, own.trial, own.side, own.level),
                *(own.planned, own.waited_s, own.locked, own.complete, own.tracked_s),
                *response.values(own.tracked_s),
                *(own.results.get(name, math.nan) for name in self._names),
            )

    def warn_of_short(self, names: list[str], present: Any) -> None:
        rounds = len(self._rounds)
        if len(short := np.flatnonzero(present & (self._had < rounds))):
            listed = ", ".join(f"{names[n]} ({self._had[n]})" for n in short)
            self._context.warn(
                f"These fish had fewer than {rounds} trials, as they were lost or not ready: "
                f"{listed}. The stream fish_missed says when."
            )

    def _round(self) -> int:
        self._rounds.add(trial := self._context.trial or 0)
        return trial


def own_results(session: Session) -> tuple[str, ...]:
    """The columns of fish_trials that a user's experiment added."""
    names = session.array("fish_trials").dtype.names if "fish_trials" in session.streams else ()
    return tuple(name for name in names or () if name not in RECORDED)


def with_factors(session: Session, rows: "pd.DataFrame") -> "pd.DataFrame":
    """Rows of fish_trials, with a column for each factor of the protocol."""
    import pandas as pd

    planned = session.manifest.get("planned_trials") or []
    factors = pd.DataFrame(planned, range(1, len(planned) + 1))
    return rows.join(factors[[name for name in factors if name not in rows]], on="planned")
