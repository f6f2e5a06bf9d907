"""A serial port as a queue of lines, whose reader can be woken."""

import queue
import re
import threading
import time
from contextlib import suppress

from hardware._devices import DeviceError
from hardware._vendor import vendor_module

LONGEST_LINE = 512
LONGEST_WAIT_S = 0.05  # On Windows, Ctrl-C cannot break into a wait on a queue.
# pyserial also times out a write that went through, if this process was held up during it.
WRITE_S = 5.0


class Line:
    def __init__(self, port: str, baud: int, name: str) -> None:
        serial = vendor_module("serial", name, "pyserial")
        self._name = name
        self._inbox: queue.SimpleQueue[str | DeviceError | None] = queue.SimpleQueue()
        self._closed = False
        try:
            self._port = serial.Serial(
                port, baud, timeout=0.1, write_timeout=WRITE_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"{name} could not be opened ({error}). Check positioner.port and the cable, and "
                "close any other program that uses the port. `python -m serial.tools.list_ports` "
                "lists the ports; on Linux you must be in the dialout group."
            ) from error
        self._reader = threading.Thread(target=self._listen, name="serial-in", daemon=True)
        self._reader.start()

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def next(self, deadline: float) -> str | None:
        """A line, or None: when woken, and by `deadline` on `perf_counter` at the latest."""
        wait_s = min(LONGEST_WAIT_S, max(0.0, deadline - time.perf_counter()))
        try:
            item = self._inbox.get(timeout=wait_s)
        except queue.Empty:
            return None
        if isinstance(item, DeviceError):
            self._inbox.put(item)
            raise item
        return item

    def wake(self) -> None:
        self._inbox.put(None)

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):
            self._port.cancel_read()
        self._reader.join(1.0)
        with suppress(OSError):
            self._port.close()

    def _listen(self) -> None:
        rest = b""
        try:
            while not self._closed:
                rest += self._port.read(self._port.in_waiting or 1)
                *lines, rest = re.split(rb"[\r\n]", rest)
                if len(rest) > LONGEST_LINE:  # Noise, or the wrong baud rate.
                    lines, rest = [*lines, rest], b""
                for line in filter(None, lines):
                    self._inbox.put(line.decode("latin-1"))
        except OSError as error:
            self._inbox.put(self._lost(error))

    def _lost(self, error: OSError) -> DeviceError:
        return DeviceError(
            f"{self._name} was disconnected ({error}). A move under way runs on to its target. "
            "Check the cable and power."
        )
