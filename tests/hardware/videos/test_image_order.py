import numpy as np
import pytest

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
