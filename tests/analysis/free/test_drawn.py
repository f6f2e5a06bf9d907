import numpy as np
import pytest

from analysis._free import FishSettings, FishTracker, find_look, find_wells
from tests.analysis.free.drawn import filmed, plate


@pytest.mark.parametrize(
    ("rows", "columns", "pitch_px", "rest"),
    [
        (2, 3, 200, {"square": True, "turn_rad": -0.06, "margin": 0.15}),
        (2, 3, 200, {"dark": True, "fill": 0.72, "margin": 0.5}),
        (3, 4, 150, {"square": True, "dark": True, "fill": 0.92, "margin": 0.15}),
        (8, 12, 60, {"dark": True, "fill": 0.72, "turn_rad": 0.2, "margin": 0}),
        (8, 12, 60, {"fill": 0.92, "margin": 0.1}),
        (1, 4, 150, {"square": True, "margin": 1.2}),
    ],
)
def test_wells_are_not_confused_with_what_lies_between_them(rows, columns, pitch_px, rest):
    light, centres = plate(rows, columns, pitch_px, **rest)
    pixels = filmed(light, [(centre + 8, 0) for centre in centres], 20)
    found = find_wells(pixels, FishSettings(wells="auto"))
    assert (found.rows, found.columns, found.square) == (rows, columns, "square" in rest)
    assert abs(found.centres_px - centres).max() < 0.04 * pitch_px


def test_where_a_bright_fish_rested_is_not_a_dark_fish():
    light = np.full((200, 200), 190.0)
    heads = [70 + 50j] * 3 + [120 + 100j] * 3 + [150 + 150j] * 3
    frames = [215 - filmed(light, [(head, 0.3)], 40, n) for n, head in enumerate(heads)]
    assert find_look(frames, 1, None).polarity == 1


def test_a_fish_that_moves_along_itself_has_its_whole_length():
    light = np.full((160, 200), 190.0)
    frames = [filmed(light, [(100 + 80j + 24 * (n > 4), 0)], 60, n) for n in range(9)]
    assert find_look(frames, 1, None).length_px == pytest.approx(60, rel=0.2)


@pytest.mark.parametrize(("count", "more"), [(1, True), (2, False)])
def test_a_resting_fish_beyond_the_count_is_noticed(count, more):
    light = np.full((200, 200), 190.0)
    frames = [filmed(light, [(60 + 20j * n + 20j, 0), (170 + 90j, 0)], 40, n) for n in range(9)]
    assert find_look(frames, count, None).more == more


def test_fish_that_jump_past_each_other_between_frames_are_marked():
    light = np.full((200, 200), 190.0)
    before, after = [(100 + 85j, 0.5), (100 + 115j, -0.5)], [(118 + 110j, 0.6), (118 + 90j, -0.6)]
    frames = [filmed(light, poses, 40) for poses in (before, after)]
    tracker = FishTracker(find_look(frames[:1], 2, None), frames[:1], 2, None)
    for number, pixels in enumerate(frames):
        tracker.track(pixels, number / 10)
    assert tracker.seen.all()
    assert tracker.unsure.all()
