"""Asking a controller and awaiting its reply, among whatever else comes down the wire.

Deadlines are on `perf_counter`, since `monotonic` moves in steps of 16 ms on Windows.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar

from hardware._devices import Clock, DeviceError
from hardware._positioners._line import Line
from hardware._positioners._serial_settings import SerialSettings

T = TypeVar("T")

ATTEMPTS = 3
USB_FRAME_S = 0.001
ROUND_TRIP_S = 0.04  # At most, apart from the time on the wire, unless something was held up.
EXCHANGE_BITS = 1000


class Conversation(ABC):
    def __init__(self, settings: SerialSettings, clock: Clock, name: str) -> None:
        self.name = f"{name} on {settings.port}"
        self._common = settings
        self._clock = clock
        self._line: Line | None = None
        self._sent_s = 0.0  # When the controller heard the last request, in session time.
        self._held_up = False  # Its reply was so late that `_sent_s` is only a latest time.
        self._garbage: str | None = None

    @abstractmethod
    def _overhear(self, line: str) -> None:
        """Deals with a line that is not the awaited reply."""

    @abstractmethod
    def _heed_stop(self) -> None:
        """Sends any stop that was asked for. Called before and after every wait."""

    def _wake(self) -> None:
        if line := self._line:
            line.wake()

    def _write(self, data: bytes) -> None:
        assert self._line is not None
        self._line.write(data)

    def _next_line(self, deadline: float) -> str | None:
        assert self._line is not None
        self._heed_stop()
        line = self._line.next(deadline)
        self._heed_stop()
        return line

    def _pause(self, seconds: float) -> None:
        self._await(lambda line: None, seconds)

    def _await(self, parse: Callable[[str], T | None], timeout_s: float) -> T | None:
        """The first line that `parse` makes something of, or None after `timeout_s`."""
        deadline = time.perf_counter() + timeout_s
        while True:
            line = self._next_line(deadline)
            if line is not None:
                if (reply := parse(line)) is not None:
                    self._garbage = None
                    return reply
                self._overhear(line)
            # Lines that are already here still count, unless they never end.
            if time.perf_counter() >= deadline + (0 if line is None else timeout_s):
                return None

    def _request(self, data: bytes, parse: Callable[[str], T | None]) -> T | None:
        before_s = self._clock.now()
        self._write(data)
        reply = self._await(parse, self._common.timeout_s)
        # The controller looks as the request arrives. The reply can then sit 16 ms in an adapter.
        heard_s = before_s + USB_FRAME_S + 10 * len(data) / self._common.baud
        after_s = self._clock.now()
        self._held_up = after_s - before_s > ROUND_TRIP_S + EXCHANGE_BITS / self._common.baud
        self._sent_s = after_s if self._held_up else min(heard_s, (before_s + after_s) / 2)
        return reply

    def _no_answer(self) -> DeviceError:
        if self._garbage is not None:
            return DeviceError(
                f"{self.name} sends garbled replies, such as {self._garbage[:24]!a}. Check "
                "positioner.baud and positioner.driver, and keep the cable away from the motor's."
            )
        return DeviceError(
            f"{self.name} does not answer. Check its power and cable, and positioner.port and "
            "positioner.baud."
        )
