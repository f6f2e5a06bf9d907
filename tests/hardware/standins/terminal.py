"""The far end of a serial cable, on a pseudo-terminal."""

import os
import random
import select
import sys
import threading
from contextlib import suppress

import pytest

from tests.hardware.standins.carriage import Carriage

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


class Controller(Carriage):
    def __init__(self, position_mm):
        import tty

        super().__init__(position_mm)
        self.heard = bytearray()
        self.mute = False  # The wire back to the computer is cut. Commands still act.
        self.garble = 0  # So many replies from now are damaged.
        self.deaf = 0  # So many bytes from now are lost.
        self._random = random.Random(0)
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self._plugged = True
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self.unplug()

    def unplug(self):
        if self._plugged:
            self._plugged = False
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def say(self, line):
        data = line.encode("latin-1")
        if self.garble:
            self.garble -= 1
            data = self.damage(data)
        if not self.mute:
            self.send(data + b"\r\n")

    def send(self, data):
        with suppress(BlockingIOError):  # Nobody is listening.
            os.write(self._master, data)

    def damage(self, data):
        return bytes(self._random.randrange(128, 256) for _ in data)

    def receive(self, byte):
        raise NotImplementedError

    def tick(self):
        """What the firmware's main loop does, after any bytes that have come together."""

    def _serve(self):
        while self._plugged:
            ready = select.select([self._master], [], [], 0.01)[0]
            with self.lock:
                for byte in os.read(self._master, 4096) if ready else b"":
                    if self.deaf:
                        self.deaf -= 1
                    else:
                        self.heard.append(byte)
                        self.receive(byte)
                self.tick()
