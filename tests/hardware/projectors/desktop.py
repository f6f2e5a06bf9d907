"""A virtual desktop of a test's own, whose pixels it can read and no other window can cover."""

import contextlib
import os
import shutil
import struct
import subprocess

import numpy as np
import pytest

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
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-fbdir", str(folder)]
    command += ["-screen", "0", f"{WIDTH}x{HEIGHT}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            name = f":{int(server.stdout.readline())}"
            with pytest.MonkeyPatch.context() as patch:
                patch.setitem(os.environ, "DISPLAY", name)
                patch.setitem(os.environ, "QT_QPA_PLATFORM", "xcb")
                yield Desktop(name, folder / "Xvfb_screen0")
        finally:
            server.terminate()
