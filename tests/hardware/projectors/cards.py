"""Modelled graphics cards on a scripted clock, for the drawing loop to run against."""

import math
import pickle
import threading
from types import SimpleNamespace

import numpy as np

from hardware._projectors import _presenter
from hardware._shared import LatestBox
from stimuli import Grating


class Card:
    """Stands in for the window, the renderer and the clock. `seen_s` is the truth, for each swap.

    `waits` is where a frame waits for its refresh: in the `swap`, in the `clear` after it, or
    `never`. `queued` frames can wait without holding anything up. A compositor wants each frame
    `deadline_s` early. A `variable` rate starts a refresh when a frame comes.
    """

    def __init__(self, hz=59.94, waits="swap", queued=0, deadline_s=0.0, variable=False, **more):
        self.period_s, self.waits, self.queued = 1 / hz, waits, queued
        self.deadline_s, self.variable = deadline_s, variable
        self.refresh_hz = more.get("stated_hz", math.floor(hz))
        self.draw_s = more.get("draw_s", lambda card: 0.0005)
        self.swap_s = more.get("swap_s", 0.00005)
        self.jitter_s = more.get("jitter_s", 0.00003)
        self.random = np.random.default_rng(round(hz))
        self.now_s = self._busy_s = 100.0
        self.seen_s, self.drawn, self.stimulus = [0.0] * 9, 0, None

    def now(self):
        return self.now_s

    def sleep_until(self, time_s):
        if time_s > self.now_s:
            self.now_s = time_s + self.random.exponential(self.jitter_s)

    def draw(self, stimulus, *_):
        """Returns at once, as the card works by itself."""
        self.stimulus = stimulus
        self._busy_s = self.now_s + self.draw_s(self)
        self.drawn += 1

    def warm_up(self, stimulus, *_):
        self.draw(stimulus)
        self.drawn = 0

    def finish(self):
        self.sleep_until(self._busy_s)

    def swap(self):
        self.now_s += self.swap_s
        seen_s = max(self.now_s, self._busy_s) + self.deadline_s
        if self.waits != "never":
            seen_s = max(seen_s, self.seen_s[-1] + self.period_s * (1 - 1e-6))
            if not self.variable:
                seen_s = math.ceil(seen_s / self.period_s) * self.period_s
        self.seen_s.append(seen_s)
        self._busy_s = self.seen_s[-1 - self.queued]
        if self.waits == "swap":
            self.finish()

    poll = clear = lambda self: True
    size_px = lambda self: (8, 8)  # noqa: E731
    screen_name = "model"
    graphics_card = lambda self: "model"  # noqa: E731


def run(card, count, ahead="auto", declared=(), script=None):
    """`script` maps a frame's number to the stimulus that is asked for after it."""
    box, started, ended, frames = LatestBox(1000), threading.Event(), threading.Event(), []
    box.put(pickle.dumps(Grating(speed_mm_s=10)))
    started.set()

    def report(frame):
        assert frame[1] <= card.now_s
        frames.append(frame)
        if script and frame[0] in script:
            box.put(pickle.dumps(script[frame[0]]))
        if len(frames) == count:
            ended.set()

    rehearsed_s = _presenter._rehearse(card, card, card, (Grating(), *declared))
    pacer = _presenter._measure(card, card, card, ahead, rehearsed_s)
    first = len(card.seen_s)
    _presenter._run(card, card, card, pacer, box, report, started, ended)
    _, time_s, began_s, _, _, position_mm, _, late = np.array(frames).T
    seen_s = np.array(card.seen_s[first - 1 : first + count])
    return SimpleNamespace(
        info=_presenter._info(card, card, pacer),
        time_s=time_s,
        seen_s=seen_s[1:],
        ahead_s=seen_s[1:] - began_s,
        position_mm=position_mm,
        late=np.flatnonzero(late).tolist(),
        missed=np.flatnonzero(np.diff(seen_s) > 1.5 * card.period_s).tolist(),
    )
