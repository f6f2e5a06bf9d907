import numpy as np
import pytest

from analysis.tail import FreezeWatch
from tests.analysis.tail.footage import recording

NOISY = np.random.default_rng(0).integers(100, 104, (200, 60, 80), np.uint8)
COUNT = np.arange(200)


def freezes_s(frames):
    watch = FreezeWatch()
    return [found.time_s for n, frame in enumerate(frames) if (found := watch.see(frame, n / 100))]


@pytest.mark.parametrize("repeats", [1, 2])
def test_a_freeze_is_told_once(repeats):
    places = np.where((COUNT > 50) & (COUNT < 150), 50, COUNT // repeats * repeats)
    assert freezes_s(NOISY[places].astype(np.uint16)) == [0.5]


def test_footage_that_repeats_a_still_scene_is_not_frozen():
    assert freezes_s(NOISY[COUNT // 3]) == []
    assert freezes_s(NOISY[np.minimum(COUNT // 10, 12)]) == []  # Only key frames differ.
    drawn = np.zeros_like(NOISY)
    drawn[:50, :10, :10] = NOISY[:50, :10, :10]
    assert freezes_s(drawn) == []


@pytest.mark.parametrize("name", ["bonzeb_omr", "struggles", "stytra_larva"])
def test_real_footage_is_frozen_only_where_it_was_made_so(data, name):
    frames = recording(data, name).frames
    assert freezes_s(frames) == []
    for start in range(40, len(frames), 23):
        found = freezes_s([*frames[:start], *[frames[start]] * 30])
        assert found == pytest.approx([start / 100], abs=0.05)
