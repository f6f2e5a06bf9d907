"""Each fish's own order of a run's trials, and of their sides."""

from typing import Any

import numpy as np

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
        deck = self._decks.setdefault((fish, repr(trial)), [])
        deck += [] if deck else self._random.permutation([1, 1, -1, -1]).tolist()
        return deck.pop()
