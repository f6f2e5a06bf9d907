"""A dish that changes under a fish that swims, sleeps for ten minutes, and swims again."""

import cv2
import numpy as np
import pytest

from tests.analysis.free.drawn import filmed, plate
from tests.analysis.free.test_finding import littered
from tests.free import tracker_for

LIGHT, (CENTRE,) = plate(1, 1, 180, margin=0.05)
TIMES_S = np.cumsum([0.5] * 20 + [20] * 30 + [0.5] * 20)
TURNS = np.cumsum([0.3] * 20 + [0] * 30 + [0.3] * 20)
POSES = [(CENTRE + 62 * np.exp(1j * turn), turn + 1.3) for turn in TURNS]


def misted(light):
    drops = np.random.default_rng(1).normal(0, 1, light.shape)
    return light * (1 + 0.35 * cv2.GaussianBlur(drops, (0, 0), 1.5))


CHANGES = {
    "nudge": lambda light: np.roll(light, (3, -4), (0, 1)),
    "dirt": lambda light: littered(light, 36, 9, 2),
    "mist": misted,
    "dark": lambda light: 0.2 * light,
}


def run(change, at):
    lights = [LIGHT] * at + [change(LIGHT)] * (len(POSES) - at)
    frames = [filmed(lights[n], [pose], 36, n) for n, pose in enumerate(POSES)]
    tracker, heads = tracker_for(frames[:5]), []
    for time_s, pixels in zip(TIMES_S, frames, strict=True):
        tracker.track(pixels, time_s)
        heads.append(tracker.heads_and_headings()[0][0])
    return tracker, np.array(heads)


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.parametrize("at", [8, 30])
def test_tracking_goes_on_and_the_change_is_taken_into_the_background(name, at):
    tracker, heads = run(CHANGES[name], at)
    off_px = abs(heads - [head for head, _ in POSES])
    assert (off_px < 4).mean() > 0.95
    assert not (off_px > 4).any()
    left = tracker.lens.patch(filmed(CHANGES[name](LIGHT), [], 36), None, bare=False)[0]
    assert np.percentile(abs(left - np.median(left)), 99) < 0.1


def test_a_sleeping_fish_is_not_absorbed():
    frames = [filmed(LIGHT, [pose], 36, n) for n, pose in enumerate(POSES[:50])]
    tracker, shades = tracker_for(frames[:5]), []
    for time_s, pixels in zip(TIMES_S, frames, strict=False):
        tracker.track(pixels, time_s)
        shades.append(tracker.lens.patch(pixels, None, bare=False)[0].max())
    assert shades[-1] == pytest.approx(shades[19], rel=0.1)


def test_the_same_frames_give_the_same_tracks():
    np.testing.assert_array_equal(run(misted, 8)[1], run(misted, 8)[1])
