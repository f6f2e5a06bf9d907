"""Frames to store, and a way to play them back."""

from contextlib import closing

import numpy as np

from hardware._devices import EndOfData, Paced
from hardware._videos import VideoFileCamera


def numbered(count, shape=(32, 48)):
    """Frames whose grey level is twice their number, plus 10."""
    return [np.full(shape, 10 + 2 * number, np.uint8) for number in range(count)]


def noise(count, dtype=np.uint8, shape=(31, 45)):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, (count, *shape), dtype)


def play(path, fps=None):
    with closing(VideoFileCamera(path, fps)) as camera:
        info, frames = camera.open(), []
        assert isinstance(camera, Paced)
        assert all(p.shape == (info.height_px, info.width_px) for p in camera.sample())
        camera.start()
        while True:
            due_s = camera.due_s()
            try:
                frames.append(camera.read(0))
            except EndOfData:
                return info, frames
            assert frames[-1].time_s == due_s
