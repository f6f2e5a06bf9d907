"""A session's trial: a round, in which each fish has its own next trial when it is ready."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from rig._contracts import Rig, Steps
from rig._studies.swim._dish import Dish, Fish
from rig._studies.swim._orders import Orders
from rig._trackers.fish import OwnTrial


class Script(NamedTuple):
    """What the experiment decides."""

    ready: Callable[[Fish, Any], bool]
    begin: Callable[[Fish, int, float], tuple[OwnTrial, Steps]]  # Given its place and its wait.
    rest_s: float
    make_up: int  # How many missed trials a fish may have after this round's.


class Round:
    def __init__(self, rig: Rig, dish: Dish, orders: Orders, script: Script) -> None:
        self._rig, self._dish, self._orders, self._script = rig, dish, orders, script
        self._fish = [Fish(dish, n, name) for n, name in enumerate(dish.layout.names)]
        self._waiting = {n: rig.time_s for n in range(len(self._fish)) if orders.left(n)}
        self._running: dict[int, tuple[OwnTrial, Steps]] = {}
        self._had = [0] * len(self._fish)
        self._showing: Any = None
        self.trials: list[OwnTrial] = []
        self.missed = 0

    def run(self) -> Steps:
        tracker, looked_px = self._rig.fish, None
        try:
            while True:
                if tracker.heads_px is not looked_px:
                    looked_px = tracker.heads_px
                    self._look()
                for n, (own, steps) in list(self._running.items()):
                    try:
                        next(steps)
                    except StopIteration as end:
                        tracker.trials.score(own, end.value)
                        self._end(n, complete=True)
                if not (
                    self._running or (self._waiting and tracker.in_sight[[*self._waiting]].any())
                ):
                    break
                self._draw()
                yield
            for n in list(self._waiting):
                self._miss(n)
        finally:
            for n in list(self._running):
                self._end(n, complete=False)

    def _look(self) -> None:
        tracker, now_s, orders = self._rig.fish, self._rig.time_s, self._orders
        self._dish.look(tracker.heads_px, tracker.headings_rad)
        for fish, swimming in zip(self._fish, tracker.swimming.tolist(), strict=True):
            fish.swimming = swimming
        for n, since_s in list(self._waiting.items()):
            fish, place = self._fish[n], orders.next(n)
            if now_s < since_s:
                continue
            if fish.tracked and self._script.ready(fish, orders.trials[place]):
                del self._waiting[n]
                fish.side = orders.take(n)
                self._running[n] = self._script.begin(fish, place, now_s - since_s)
                self.trials.append(self._running[n][0])
                self._had[n] += 1
            elif now_s >= since_s + orders.trials[place].wait_s:
                self._miss(n)

    def _end(self, n: int, complete: bool) -> None:
        own, steps = self._running.pop(n)
        self._rig.fish.trials.end(own, complete)
        self._dish.hide(n)
        steps.close()
        if self._had[n] <= self._script.make_up and self._orders.left(n):
            self._waiting[n] = self._rig.time_s + self._script.rest_s

    def _miss(self, n: int) -> None:
        tracker, since_s = self._rig.fish, min(self._waiting.pop(n), self._rig.time_s)
        if not self._had[n] and tracker.seen_s[n] > -math.inf:
            tracker.trials.miss(n, since_s, bool(tracker.in_sight[n]))
            self.missed += 1

    def _draw(self) -> None:
        """One command for each refresh is all that the screen can show."""
        rig, showing = self._rig, self._showing
        if self._dish.changed and (showing is None or showing.start_s is not None):
            frame = rig.screen.displayed
            elapsed_s = frame.elapsed_s + rig.time_s - frame.time_s if showing else 0.0
            self._showing = rig.screen.show(self._dish.stimulus(elapsed_s))
