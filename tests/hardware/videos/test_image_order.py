import os

import numpy as np
import pytest

from hardware._videos import open_video
from tests.hardware.videos.playing import noise, play
from tests.hardware.videos.test_stacks import write_images

STEPS = [*range(5), *range(6, 12)]


@pytest.mark.parametrize(
    "name",
    [
        lambda n: f"12-00-{7 + (n + 6) // 10:02}.{(n + 6) % 10}00",
        lambda n: f"cam2_20240101_{'235959' if n < 4 else '000000'}_{(960 + 10 * n) % 1000:03}",
        lambda n: f"t{0.96 + n / 100:.3f}s",
        lambda n: f"Img{n - 4:06}",
        lambda n: f"Img{n - 4:+06}",
        lambda n: f"fish-{n:03}",
        lambda n: f"fish1.{n:04}",
        lambda n: f"f{n}_12-00-{n // 6:02}.{n % 6}37",
        lambda n: f"IMG_{(9996 + n) % 10000:04}",
        lambda n: f"IMG_{(9995 + n) % 9999 + 1:04}",
    ],
)
def test_clocks_signs_and_counters_that_start_again_give_the_order(tmp_path, name):
    source = noise(len(STEPS))
    frames = play(write_images(tmp_path, [f"{name(n)}.png" for n in STEPS], source), 100)[1]
    assert np.array_equal([frame.pixels for frame in frames], source)
    assert [frame.number for frame in frames] == STEPS


@pytest.mark.parametrize(
    ("name", "told"),
    [
        (lambda n: f"Img_{n - 12:05}", "as a minus"),
        (lambda n: f"{n - 40}", "as a minus"),
        (lambda n: f"fish-{n + 500}", "may be a minus"),
        (lambda n: f"fish-{n + 1:03}", None),
        (lambda n: f"fish_-{n:03}", None),
    ],
)
def test_a_dash_in_every_name_is_read_in_doubt_only_with_a_warning(tmp_path, name, told):
    source = noise(6)
    with open_video(write_images(tmp_path, [f"{name(n)}.png" for n in range(6)], source), 1) as v:
        assert np.array_equal([pixels for _, pixels in v.frames()], source)
        assert [told in warning for warning in v.warnings] == [True] * bool(told)


def test_images_that_were_saved_from_the_highest_number_down_are_warned_of(tmp_path):
    names = [f"Img{n:06}.png" for n in range(-6, 0)]
    folder = write_images(tmp_path, names, noise(6))
    for saved_s, name in enumerate(names, 10**9):
        os.utime(folder / name, (saved_s, saved_s))
    with open_video(folder, 1) as video:
        assert "may be a minus" in video.warnings[0]
