"""A virtual desktop of a test's own, whose pixels it can read and no other window can cover."""

import contextlib
import shutil
import struct

import numpy as np
import pytest

from tests.screens import virtual_screen

WIDTH, HEIGHT = 400, 300


class Desktop:
    def __init__(self, name, file):
        self.name = name
        self._file = file

    def pixels(self):
        """(height, width, RGB), from the XWD file that is Xvfb's frame buffer."""
        dump = self._file.read_bytes()
        header = struct.unpack_from(">25I", dump)
        start = header[0] + 12 * header[19]
        return np.frombuffer(dump, np.uint8, offset=start).reshape(HEIGHT, WIDTH, 4)[..., 2::-1]


@contextlib.contextmanager
def own_desktop(folder):
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb, for a screen whose pixels can be read")
    with virtual_screen(f"{WIDTH}x{HEIGHT}x24", "-fbdir", str(folder)) as name:
        yield Desktop(name, folder / "Xvfb_screen0")
