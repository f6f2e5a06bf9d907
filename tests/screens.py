"""Virtual screens for tests."""

import contextlib
import subprocess

import pytest


@contextlib.contextmanager
def virtual_screen(size, *options):
    """Starts an Xvfb, and sends new windows to it."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", size]
    with subprocess.Popen(
        [*command, *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            name = f":{int(server.stdout.readline())}"
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("DISPLAY", name)
                patch.setenv("QT_QPA_PLATFORM", "xcb")
                yield name
        finally:
            server.terminate()
