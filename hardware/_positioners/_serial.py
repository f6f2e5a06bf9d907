"""What serial stage controllers have in common.

One thread at a time talks to the controller: the caller's until `start`, then a worker. The
loop's commands only leave a note and wake it. Wherever it waits, it first sends any stop that
was asked for, so a stop never queues behind a reply and is never overtaken by a move.
"""

import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from pydantic import Field

from hardware._devices import Clock, DeviceError, Position, PositionerInfo
from hardware._positioners._line import Line
from hardware._settings import DeviceSettings
from stimuli._motion import trapezoid

T = TypeVar("T")

ATTEMPTS = 3
ARRIVED_MM = 0.1
QUICK_POLL_S = 0.01
USB_FRAME_S = 0.001


class SerialSettings(DeviceSettings):
    port: str = Field(min_length=1)
    """The serial port, such as "COM3" or "/dev/ttyUSB0"."""
    baud: int = Field(115_200, ge=1200, le=3_000_000)
    """The controller's baud rate."""
    travel_mm: float = Field(gt=0, le=5000)
    """Full travel of the stage. Runs narrow the controller's own limit, so it cannot tell."""
    max_speed_mm_s: float | None = Field(None, gt=0, le=5000)
    """Highest speed that the loaded stage can follow. If not given, the controller's setting."""
    max_accel_mm_s2: float | None = Field(None, gt=0, le=100_000)
    """Highest acceleration that it can follow. If not given, the controller's setting."""
    poll_hz: float = Field(100.0, ge=2, le=500)
    """How often the position is read."""
    timeout_s: float = Field(0.5, ge=0.02, le=30)
    """Wait for a reply. The third missing or garbled reply in a row is a fault."""
    home_timeout_s: float = Field(120.0, ge=0.1, le=3600)
    """Longest time that homing may take."""


class Move(NamedTuple):
    position_mm: float
    speed_mm_s: float
    accel_mm_s2: float


class SerialPositioner(ABC):
    def __init__(self, settings: SerialSettings, clock: Clock, name: str) -> None:
        self.name = f"{name} on {settings.port}"
        self._common = settings
        self._clock = clock
        self._line: Line | None = None
        self._worker: threading.Thread | None = None
        self._positions: queue.Queue[Position | None] = queue.Queue()
        self._talking = threading.Lock()
        self._notes = threading.Lock()  # Guards the next two, and is never held across I/O.
        self._order: Move | None = None  # Asked for and not yet accepted.
        self._stop_asked = False
        self._active: Move | None = None  # Accepted and not yet finished or stopped.
        self._braking = False
        self._overdue = 0.0  # When the stage should have come to rest, on the monotonic clock.
        self._last = Position(0.0, 0.0, False)
        self._sent_s = 0.0
        self._garbage: str | None = None
        self._homed = self._limited = self._closing = False
        self._failure: DeviceError | None = None

    @abstractmethod
    def _identify(self) -> PositionerInfo: ...

    @abstractmethod
    def _status(self) -> Position:
        """Asks where the stage is. Raises DeviceError on an alarm."""

    @abstractmethod
    def _find_home(self) -> None: ...

    @abstractmethod
    def _write_limits(self, low_mm: float, high_mm: float) -> None: ...

    @abstractmethod
    def _must_rest_before(self, move: Move) -> bool: ...

    @abstractmethod
    def _send_move(self, move: Move) -> None:
        """Sets the speed and acceleration, then writes the move if `_commit` allows it."""

    @abstractmethod
    def _send_stop(self, *, last_word: bool = False) -> None:
        """Writes without waiting. The last word before giving up must hold in any state."""

    @abstractmethod
    def _overhear(self, line: str) -> None:
        """Deals with a line that is not the awaited reply."""

    @abstractmethod
    def _restore(self) -> None:
        """Puts back the controller's speed and acceleration. Its limits stay narrowed."""

    def open(self) -> PositionerInfo:
        self._line = Line(self._common.port, self._common.baud, self.name)
        try:
            self._info = self._identify()
        except BaseException:
            line, self._line = self._line, None
            line.close()
            raise
        self._homed = self._info.homed
        self._limits_mm = (self._info.min_mm, self._info.max_mm)
        return self._info

    def home(self) -> None:
        with self._talking:
            self._stop_asked = self._braking = False
            try:
                self._find_home()
            except BaseException as error:  # Ctrl-C too.
                self._give_up(error)
                raise
            self._homed = True

    def set_limits(self, low_mm: float, high_mm: float) -> None:
        limits_mm = (max(low_mm, self._info.min_mm), min(high_mm, self._info.max_mm))
        if limits_mm[0] >= limits_mm[1]:
            raise DeviceError(
                f"{self.name} has no travel between {low_mm:g} and {high_mm:g} mm. Check "
                "stage.skin_mm and positioner.travel_mm."
            )
        with self._talking:
            self._write_limits(*limits_mm)
        self._limits_mm, self._limited = limits_mm, True

    def start(self) -> None:
        self._worker = threading.Thread(target=self._work, name="stage", daemon=True)
        self._worker.start()

    def read(self, timeout_s: float) -> Position | None:
        try:
            position = self._positions.get(timeout=0 if self._failure else timeout_s)
        except queue.Empty:
            position = None
        if position is None and self._failure:
            raise self._failure
        return position

    def move_to(self, position_mm: float, speed_mm_s: float, accel_mm_s2: float) -> None:
        if self._failure:
            raise self._failure
        info, (low_mm, high_mm) = self._info, self._limits_mm
        if not self._homed:
            raise DeviceError(f"{self.name} does not know where it is. Home it first.")
        if not low_mm <= position_mm <= high_mm:
            raise DeviceError(
                f"{self.name} refused a move to {position_mm:g} mm. Keep within its limits, "
                f"{low_mm:g} to {high_mm:g} mm."
            )
        if not (0 < speed_mm_s <= info.max_speed_mm_s and 0 < accel_mm_s2 <= info.max_accel_mm_s2):
            raise DeviceError(
                f"{self.name} refused {speed_mm_s:g} mm/s at {accel_mm_s2:g} mm/s². Keep within "
                f"{info.max_speed_mm_s:g} mm/s and {info.max_accel_mm_s2:g} mm/s²."
            )
        with self._notes:
            self._order = Move(position_mm, speed_mm_s, accel_mm_s2)
        self._wake()

    def stop(self) -> None:
        with self._notes:
            self._order, self._stop_asked = None, True
        self._wake()

    def close(self) -> None:
        self.stop()
        self._closing = True
        self._wake()
        if self._worker is not None:
            self._worker.join()
        with self._talking:
            if self._line is None:
                return
            try:
                if not self._failure:
                    self._come_to_rest()
                    self._restore()
            except DeviceError as error:
                self._give_up(error)
            finally:
                line, self._line = self._line, None
                line.close()

    def _work(self) -> None:
        try:
            while not self._closing:
                polled = time.monotonic()
                self._obey()
                self._poll()
                while not self._closing and self._order is None:
                    line = self._next_line(due := polled + self._poll_period_s())
                    if line is not None:
                        self._overhear(line)
                    if time.monotonic() >= due:
                        break
        except BaseException as error:
            self._give_up(error)

    def _obey(self) -> None:
        if (move := self._order) is None:
            return
        if (self._last.moving or self._active) and self._must_rest_before(move):
            self._come_to_rest()
        if not self._limited:  # The last run's limits are still in the controller.
            self._write_limits(*self._limits_mm)
            self._limited = True
        self._send_move(move)
        with self._notes:
            if self._order is move:
                self._order = None

    def _commit(self, move: Move) -> bool:
        """Call just before writing `move`. False if it has been withdrawn or replaced."""
        self._heed_stop()
        if self._order is not move:
            return False
        self._active, self._braking = move, False
        self._overdue = 2 + time.monotonic() + 2 * trapezoid(self._last.position_mm, *move).end_s
        return True

    def _poll(self) -> None:
        asked = time.monotonic()
        self._last = at = self._status()
        self._positions.put(at._replace(moving=at.moving or self._order is not None))
        move, overdue = self._active, at.moving and asked > self._overdue
        if not at.moving:
            self._active, self._braking = None, False
        if overdue and self._braking:
            raise DeviceError(f"{self.name} does not stop. Cut its power, then check its cable.")
        short = move and not at.moving and abs(at.position_mm - move.position_mm) > ARRIVED_MM
        if move and (short or overdue):
            raise DeviceError(
                f"{self.name} stalled at {at.position_mm:.2f} mm, on its way to "
                f"{move.position_mm:.2f} mm. Check that nothing blocks it, then home it."
            )

    def _poll_period_s(self) -> float:
        """Shorter near the end of a move, so that the next one can follow at once."""
        period_s = 1 / self._common.poll_hz
        if move := self._active:
            left_s = abs(move.position_mm - self._last.position_mm) / move.speed_mm_s
            return min(period_s, max(left_s, QUICK_POLL_S))
        return min(period_s, QUICK_POLL_S) if self._braking else period_s

    def _come_to_rest(self) -> None:
        self._brake()
        self._poll()
        while self._last.moving:
            self._pause(QUICK_POLL_S)
            self._poll()

    def _brake(self) -> None:
        move, self._active = self._active, None
        if not self._braking:  # A second stop can make a controller skip its ramp.
            self._braking = True
            self._overdue = 2 + time.monotonic()
            self._overdue += move.speed_mm_s / move.accel_mm_s2 if move else 0
            self._send_stop()

    def _give_up(self, error: BaseException) -> None:
        with suppress(DeviceError):
            self._send_stop(last_word=True)
        failed = DeviceError(f"{self.name} failed: {error!r}. Home it and try again.")
        self._failure = error if isinstance(error, DeviceError) else failed
        self._positions.put(None)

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

    def _heed_stop(self) -> None:
        with self._notes:
            asked, self._stop_asked = self._stop_asked, False
        if asked:
            self._brake()

    def _pause(self, seconds: float) -> None:
        self._await(lambda line: None, seconds)

    def _await(self, parse: Callable[[str], T | None], timeout_s: float) -> T | None:
        """The first line that `parse` makes something of, or None after `timeout_s`."""
        deadline = time.monotonic() + timeout_s
        while True:
            line = self._next_line(deadline)
            if line is not None:
                if (reply := parse(line)) is not None:
                    self._garbage = None
                    return reply
                self._overhear(line)
            # Lines that are already here still count, unless they never end.
            if time.monotonic() >= deadline + (0 if line is None else timeout_s):
                return None

    def _request(self, data: bytes, parse: Callable[[str], T | None]) -> T | None:
        before_s = self._clock.now()
        self._write(data)
        reply = self._await(parse, self._common.timeout_s)
        # The controller looks as the request arrives. The reply can then sit 16 ms in an adapter.
        heard_s = before_s + USB_FRAME_S + 10 * len(data) / self._common.baud
        self._sent_s = min(heard_s, (before_s + self._clock.now()) / 2)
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
