"""No virtual desktop has vsync, so the drawing loop runs here against a modelled graphics card."""

import math
import pickle
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from hardware._projectors import _presenter
from hardware._shared import LatestBox
from stimuli import Grating

PERIOD_S = 1 / 59.94


class Card:
    """Stands in for the window, the renderer and the passing of time."""

    refresh_hz = 60.0

    def __init__(self, vsync, draw_s=lambda frame: 0.002):
        self.now_s, self.vsync, self.draw_s, self.drawn = 100.0, vsync, draw_s, 0

    def sleep(self, seconds):
        self.now_s += seconds

    def draw(self, *_):
        self.now_s += self.draw_s(self.drawn)
        self.drawn += 1

    def swap(self):
        self.now_s += 0.0002
        if self.vsync:
            self.now_s = math.ceil(self.now_s / PERIOD_S) * PERIOD_S

    poll = clear = finish = lambda self: True
    size_px = lambda self: (8, 8)  # noqa: E731


def run(card, monkeypatch, count):
    clock = SimpleNamespace(perf_counter=lambda: card.now_s, sleep=card.sleep)
    monkeypatch.setattr(_presenter, "time", clock)
    box, started, ended, frames = LatestBox(1000), threading.Event(), threading.Event(), []
    box.put(pickle.dumps(Grating(speed_mm_s=10)))
    started.set()

    def report(frame):
        frames.append(frame)
        if len(frames) == count:
            ended.set()

    pacer = _presenter._measure(card, card, 0.5)
    _presenter._run(card, card, pacer, box, report, started, ended)
    _, time_s, _, _, position_mm, _, late = np.array(frames).T
    return pacer, time_s - time_s[0], position_mm, np.flatnonzero(late).tolist()


@pytest.mark.parametrize(("vsync", "period_s"), [(True, PERIOD_S), (False, 1 / 60)])
def test_each_frame_is_drawn_for_the_moment_it_is_seen(monkeypatch, vsync, period_s):
    pacer, time_s, position_mm, late = run(Card(vsync), monkeypatch, 3000)
    assert (pacer.vsync, pacer.period_s) == (vsync, pytest.approx(period_s))
    assert np.diff(time_s) == pytest.approx(period_s)
    assert position_mm == pytest.approx(10 * time_s)
    assert late == []


@pytest.mark.parametrize("vsync", [True, False])
def test_a_slow_frame_is_late_and_the_grating_then_catches_up(monkeypatch, vsync):
    card = Card(vsync, draw_s=lambda frame: 0.03 if frame == 10 else 0.002)
    _, time_s, position_mm, late = run(card, monkeypatch, 20)
    assert late == [10]
    assert position_mm[11:] == pytest.approx(10 * time_s[11:])
