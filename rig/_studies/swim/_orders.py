"""Each fish's own order of a run's trials, and of their sides."""

from pathlib import Path
from typing import Any

import numpy as np

from rig._session import open_session, with_those_resumed
from rig._trackers.fish import Layout, layout_of

SIDES = {"left": 1, "right": -1}


class Orders:
    """An order is of places in the plan, from 0. A fish keeps its place until it has had a trial.

    `leader` has the plan's own order, so a lone fish does.
    """

    def __init__(
        self, trials: list[Any], first: int, total: int, leader: int, shuffle: bool, random: Any
    ) -> None:
        self.trials, self._random = trials, random
        self._orders = np.tile(np.arange(len(trials), dtype=np.int32), (total, 1))
        if shuffle:
            self._orders = random.permuted(self._orders, axis=1)
            self._orders[leader] = np.arange(len(trials))
        self._done = [first] * total
        self._decks: dict[tuple[int, str], list[int]] = {}

    def resume(self, had: dict[int, list[tuple[int, int]]]) -> None:
        """These fish have had these places, on these sides, and are still to have the others."""
        for fish, past in had.items():
            done = np.isin(self._orders[fish], [place for place, _ in past])
            self._orders[fish] = self._orders[fish, np.argsort(~done, kind="stable")]
            self._done[fish] = int(done.sum())
            for place, side in past:
                if side in (deck := self._deck(fish, self.trials[place])):
                    deck.remove(side)

    def left(self, fish: int) -> int:
        return len(self.trials) - self._done[fish]

    def next(self, fish: int) -> int:
        return int(self._orders[fish, self._done[fish]])

    def take(self, fish: int) -> int:
        """Moves the fish on, and gives this trial's side: balanced in fours of each condition."""
        trial = self.trials[self.next(fish)]
        self._done[fish] += 1
        if trial.side in SIDES:
            return SIDES[trial.side]
        return self._deck(fish, trial).pop()

    def _deck(self, fish: int, trial: Any) -> list[int]:
        deck = self._decks.setdefault((fish, repr(trial)), [])
        deck += [] if deck else self._random.permutation([1, 1, -1, -1]).tolist()
        return deck


def had_before(resumed: str, layout: Layout) -> dict[int, list[tuple[int, int]]]:
    """For `Orders.resume`. Fish that swim together cannot be known again in a new session."""
    had: dict[int, list[tuple[int, int]]] = {fish: [] for fish in range(layout.total)}
    sessions = with_those_resumed(open_session(Path(resumed)))
    if layout.count > 1 or sessions[0].manifest.get("resumes"):
        return {}
    for session in sessions:
        if "fish_trials" not in session.streams or layout_of(session).names != layout.names:
            return {}
        rows = session.array("fish_trials")
        planned = "planned" if "planned" in (rows.dtype.names or ()) else "trial"
        for fish, number, side in rows[["fish", planned, "side"]].tolist():
            had[fish].append((number - 1, side))
    return had
