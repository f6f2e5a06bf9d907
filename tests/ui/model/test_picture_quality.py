import cv2
import numpy as np
import pytest

from tests.hardware.standins.cameras import larva_frames
from ui._model._picture_quality import quality


def test_focus_falls_with_blur_in_spite_of_noise_and_ignores_exposure():
    sharp, random = np.mean(larva_frames(), axis=0), np.random.default_rng(0)
    blurred = [sharp, *(cv2.GaussianBlur(sharp, (0, 0), px) for px in (1, 2, 4))]
    noisy = [np.clip(one + random.normal(0, 3, one.shape), 0, 255) for one in blurred]
    scores = [quality(one.astype(np.uint8)).focus for one in noisy]
    assert np.all(np.diff(scores) < 0)
    assert quality((noisy[0] * 100).astype(np.uint16)).focus == pytest.approx(scores[0], rel=0.02)


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_full_scale_is_saturated_at_every_depth(bits):
    pixels = np.zeros((10, 10), np.uint8 if bits == 8 else np.uint16)
    shift = 8 * pixels.itemsize - bits
    pixels[0, :3], pixels[1] = (2**bits - 1) << shift, int(0.99 * 2**bits) << shift
    found = quality(pixels)
    assert (found.saturated, found.histogram[0], found.histogram[-1]) == (0.03, 0.87, 0.13)
