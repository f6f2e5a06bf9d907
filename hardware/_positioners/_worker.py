"""What the thread that talks to a serial stage does: it obeys the latest order, and watches.

Wherever it waits, it first sends any stop that was asked for, so a stop never queues behind a reply
and is never overtaken by a move.
"""

import math
import queue
import threading
import time
from abc import abstractmethod
from contextlib import suppress

from hardware._devices import Clock, DeviceError, Position
from hardware._positioners._conversation import ATTEMPTS, Conversation
from hardware._positioners._orders import Homing, HomingStopped, Move
from hardware._positioners._serial_settings import SerialSettings
from stimuli._motion import trapezoid

ARRIVED_MM = 0.1
QUICK_POLL_S = 0.01


class StageWorker(Conversation):
    _limits_mm: tuple[float, float]

    def __init__(self, settings: SerialSettings, clock: Clock, name: str) -> None:
        super().__init__(settings, clock, name)
        self._positions: queue.Queue[Position | None] = queue.Queue()
        self._notes = threading.Lock()  # Guards the next two, and is never held across I/O.
        self._order: Move | Homing | None = None  # Not yet accepted, or homing.
        self._stop_asked = False
        self._active: Move | None = None  # Accepted and not yet finished or stopped.
        self._braking = False
        self._overdue = 0.0  # When the stage should have come to rest, on `perf_counter`.
        self._last = Position(0.0, 0.0, False)
        self._homed = self._limited = self._closing = False
        self._adrift = False  # Homing was stopped, so its count means nothing.
        self._failure: DeviceError | None = None

    @abstractmethod
    def _status(self) -> Position:
        """Asks where the stage is. Raises DeviceError on an alarm."""

    @abstractmethod
    def _return_home(self) -> tuple[float, float]:
        """Homes within a run, and returns the `slip_mm` and `unseen_mm` of a Position."""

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

    def _work(self) -> None:
        try:
            while not self._closing:
                polled = time.perf_counter()
                self._obey()
                self._poll()
                while not self._closing and self._order is None:
                    line = self._next_line(due := polled + self._poll_period_s())
                    if line is not None:
                        self._overhear(line)
                    if time.perf_counter() >= due:
                        break
        except BaseException as error:
            self._give_up(error)

    def _obey(self) -> None:
        if (move := self._order) is None:
            return
        if isinstance(move, Homing):
            self._obey_homing(move)
            return
        if (self._last.moving or self._active) and self._must_rest_before(move):
            self._come_to_rest()
        if not self._limited:  # The last run's limits are still in the controller.
            self._write_limits(*self._limits_mm)
            self._limited = True
        self._send_move(move)
        self._tick_off(move)

    def _obey_homing(self, order: Homing) -> None:
        self._come_to_rest()
        self._heed_stop()
        if self._order is not order:
            return
        self._braking = False
        try:
            slip_mm, unseen_mm = self._return_home()
        except HomingStopped:
            self._homed, self._adrift, self._braking = False, True, False
            self._brake()  # The first stop may have overtaken the command to home.
            return
        slip_mm, self._adrift = 0.0 if self._adrift else slip_mm, False
        self._tick_off(order)
        homed = self._last._replace(slip_mm=slip_mm, unseen_mm=unseen_mm)
        self._positions.put(homed._replace(moving=self._order is not None))

    def _tick_off(self, order: Move | Homing) -> None:
        with self._notes:
            if self._order is order:
                self._order = None

    def _unless_stopped(self) -> None:
        self._heed_stop()
        if self._braking:
            raise HomingStopped(self.name)

    def _commit(self, move: Move) -> bool:
        """Call just before writing `move`. False if it has been withdrawn or replaced."""
        self._heed_stop()
        if self._order is not move:
            return False
        self._active, self._braking = move, False
        self._overdue = 2 + time.perf_counter() + 2 * trapezoid(self._last.position_mm, *move).end_s
        return True

    def _poll(self) -> None:
        asked = time.perf_counter()
        for _ in range(ATTEMPTS):  # A position is worth little without its time.
            self._last = at = self._status()
            if not self._held_up:
                break
        position_mm = math.nan if self._adrift else at.position_mm
        self._positions.put(Position(at.time_s, position_mm, at.moving or self._order is not None))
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
            self._overdue = 2 + time.perf_counter()
            self._overdue += move.speed_mm_s / move.accel_mm_s2 if move else 0
            self._send_stop()

    def _give_up(self, error: BaseException) -> None:
        with suppress(DeviceError):
            self._send_stop(last_word=True)
        failed = DeviceError(f"{self.name} failed: {error!r}. Home it and try again.")
        self._failure = error if isinstance(error, DeviceError) else failed
        self._positions.put(None)

    def _heed_stop(self) -> None:
        with self._notes:
            asked, self._stop_asked = self._stop_asked, False
        if asked:
            self._brake()
