"""Telling a fish from all else, and saying so when that cannot be done."""

import cv2
import numpy as np
import pytest

from analysis._free import FishTracker, Plate, find_look
from hardware._videos import open_video
from tests.analysis.free.altered import altered, emptied, labelled, score
from tests.analysis.free.drawn import filmed, plate
from tests.free import head_in, tracker_for


def littered(light, length_px, count, seed):
    """With specks, bubbles and fibres."""
    rng, light = np.random.default_rng(seed), light.copy()
    for n in range(count):
        at, shade = rng.uniform(0, light.shape[::-1]), rng.uniform(30, 120)
        centre, size = tuple(at.astype(int).tolist()), length_px * rng.uniform(0.3, 1)
        if n % 3 == 0:
            cv2.circle(light, centre, int(0.08 * size), shade, -1)
        elif n % 3 == 1:
            cv2.circle(light, centre, int(0.25 * size), shade, 2)
        else:
            turns = rng.uniform(0, 7) + np.cumsum(rng.normal(0, 0.3, 8))
            path = at + size / 6 * np.cumsum(np.c_[np.cos(turns), np.sin(turns)], axis=0)
            cv2.polylines(light, [path.astype(np.int32)], False, shade, 1 + n % 2)
    return light


def test_altered_stills_are_right_or_untracked(data):
    rng, stills = np.random.default_rng(0), list(labelled(data / "free/stills_well"))[::4]
    right, _, wrong = score(altered(*still, rng) for still in stills)
    assert right >= 0.85 * len(stills)
    assert wrong == 0


def test_few_wells_with_the_larva_painted_out_have_a_fish(data):
    stills = list(labelled(data / "free/stills_well"))[::4]
    assert score(emptied(*still) for still in stills)[1] >= 0.85 * len(stills)


def test_a_body_with_a_head_at_each_end_is_untracked():
    light = np.full((160, 160), 190.0)
    assert np.isnan(head_in(filmed(light, [(100 + 80j, 0), (78 + 80j, np.pi)], 50)))


@pytest.mark.parametrize("dark", [False, True])
def test_still_fish_along_walls_are_found_and_dirty_wells_are_empty(dark):
    light, centres = plate(2, 3, 200, dark=dark)
    outward = np.exp(1j * np.array([0.4, 2.5, 4.4]))
    heads, headings = centres[:3] + 79 * outward, np.angle(outward) + 1.33
    light[230:] = littered(light[230:], 40, 36, 0)
    frames = [filmed(light, zip(heads, headings, strict=True), 40, n) for n in range(8)]
    wells = Plate(2, 3, centres[0].real, centres[0].imag, 200, 0, 0.84)
    tracker = FishTracker(find_look(frames[:3], 1, wells), frames[:3], 1, wells)
    for number, pixels in enumerate(frames):
        tracker.track(pixels, number)
        assert abs(tracker.heads_and_headings()[0][:3] - heads).max() < 4
        assert not tracker.seen[3:].any()


def test_a_real_film_and_its_negative_give_the_same_tracks(data):
    with open_video(data / "free/plate_16.mov") as video:
        frames = [np.ascontiguousarray(pixels[:720, :720]) for pixels in video.sample(9)]
    tracks = []
    for film in frames, [255 - pixels for pixels in frames]:
        tracker = tracker_for(film, wells="2x2", wells_px=(235, 214, 560, 550))
        for number, pixels in enumerate(film):
            tracker.track(pixels, number)
            tracks.append(tracker.heads_and_headings()[0])
    assert abs(np.subtract(tracks[: len(frames)], tracks[len(frames) :])).max() < 0.1
