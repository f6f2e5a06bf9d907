"""Pictures as other cameras and programs save them, and fish that are seldom in view."""

import cv2
import numpy as np
import pytest

from analysis._free import find_look
from analysis._free._captions import captions_of
from tests.analysis.free.drawn import filmed
from tests.free import head_in, tracker_for

HEAD = 150 + 130j
WATER = np.full((200, 300), 170.0)


def stamped(pixels, grey, number=0):
    text = f"2021-09-16 t={0.967 * number:.3f} s 1 mm"
    return cv2.putText(pixels.copy(), text, (4, 20), 0, 0.5, grey, 1, cv2.LINE_AA)


@pytest.mark.parametrize("inverted", [False, True])
def test_a_fish_in_a_narrow_range_of_greys_is_found(inverted):
    flat = (filmed(WATER, [(HEAD, 0.5)], 40) / 10 + 130).round().astype(np.uint8)
    assert abs(head_in(255 - flat if inverted else flat) - HEAD) < 3


@pytest.mark.parametrize("seed", range(3))
def test_noise_alone_is_not_raised_into_a_fish(seed):
    assert np.isnan(head_in(filmed(WATER, [], 40, seed)))


@pytest.mark.parametrize("grey", [0, 255])
def test_a_running_clock_is_no_fish_and_hides_none(grey):
    empty = [stamped(filmed(WATER, [], 40, n), grey, n) for n in range(4)]
    assert find_look(empty, 1, None) is None
    pale = (0.5 * filmed(WATER, [(HEAD, 0.5)], 40) + 85).astype(np.uint8)
    assert abs(head_in(stamped(pale, grey)) - HEAD) < 3


def test_black_fish_side_by_side_are_no_writing():
    poses = [(100 + 12 * n + 100j, -np.pi / 2) for n in range(6)]
    black = np.where(filmed(np.full((500, 300), 170.0), poses, 40) < 140, 0, 200).astype(np.uint8)
    assert len(captions_of([black], 255)) == 0
    assert len(captions_of([stamped(black, 0)], 255)) == 1


def test_a_heap_of_bolder_dirt_does_not_hide_the_fish():
    light = WATER.copy()
    for n in range(60):
        cv2.circle(light, (12 + 9 * (n % 8) + n % 3, 12 + 9 * (n // 8) + n % 4), 3, 35, -1)
    assert abs(head_in(filmed(light, [(HEAD, 0.5)], 40)) - HEAD) < 3


@pytest.mark.parametrize("place", [0, 4, 10])
def test_a_fish_in_one_frame_of_the_sample_is_found_from_its_first_frame(place):
    frames = [filmed(WATER, [(HEAD, 0.5)] * (n == place), 40, n) for n in range(11)]
    tracker = tracker_for(frames)
    for number, pixels in enumerate(frames):
        tracker.track(pixels, number / 100)
        assert tracker.seen[0] == (number == place)


def test_a_smudge_along_the_edge_of_the_picture_is_no_fish():
    light = WATER.copy()
    cv2.ellipse(light, (150, 195), (12, 3), 0, 0, 360, 90, -1)
    cv2.line(light, (160, 196), (200, 196), 145, 2)
    assert np.isnan(head_in(filmed(cv2.GaussianBlur(light, (0, 0), 1), [], 40)))
