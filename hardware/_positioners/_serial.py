"""Moving and watching a stage, whichever serial controller drives it.

One thread at a time talks to the controller: the caller's until `start`, then a worker. The
loop's commands only leave a note and wake it.
"""

import math
import queue
import threading
from abc import abstractmethod
from collections.abc import Callable

from hardware._devices import Clock, DeviceError, Position, PositionerInfo
from hardware._positioners._line import Line
from hardware._positioners._orders import Homing, Move
from hardware._positioners._serial_settings import SerialSettings
from hardware._positioners._worker import StageWorker


class SerialPositioner(StageWorker):
    def __init__(self, settings: SerialSettings, clock: Clock, name: str) -> None:
        super().__init__(settings, clock, name)
        self._worker: threading.Thread | None = None
        self._talking = threading.Lock()

    @abstractmethod
    def _identify(self) -> PositionerInfo: ...

    @abstractmethod
    def _find_home(self) -> None:
        """Homes from anywhere."""

    @abstractmethod
    def _restore(self) -> None:
        """Puts back the controller's speed and acceleration. Its limits stay narrowed."""

    def open(self) -> PositionerInfo:
        self._line = Line(self._common.port, self._common.baud, self.name)
        try:
            self._brake()  # First of all: a run that was killed may have left it moving.
            self._info = self._identify()
        except BaseException:
            line, self._line = self._line, None
            line.close()
            raise
        self._homed, self._braking = self._info.homed, self._last.moving
        self._limits_mm = (self._info.min_mm, self._info.max_mm)
        return self._info

    def home(self) -> None:
        with self._talking:
            self._stop_asked = self._braking = False
            self._attempt(self._find_home)

    def rehome(self) -> None:
        self._ask_for(Homing())

    def set_limits(self, low_mm: float, high_mm: float) -> None:
        limits_mm = (max(low_mm, self._info.min_mm), min(high_mm, self._info.max_mm))
        if limits_mm[0] >= limits_mm[1]:
            raise DeviceError(
                f"{self.name} has no travel between {low_mm:g} and {high_mm:g} mm. Check "
                "stage.skin_mm and positioner.travel_mm."
            )
        with self._talking:
            self._attempt(lambda: self._write_limits(*limits_mm))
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
        if position is None and isinstance(self._order, Homing):
            return Position(self._clock.now(), math.nan, True)  # GRBL is silent while it homes.
        return position

    def move_to(self, position_mm: float, speed_mm_s: float, accel_mm_s2: float) -> None:
        if self._failure:
            raise self._failure
        if not self._homed:
            raise DeviceError(f"{self.name} does not know where it is. Home it first.")
        move = Move(position_mm, speed_mm_s, accel_mm_s2)
        move.check(self.name, self._info, self._limits_mm)
        self._ask_for(move)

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

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except BaseException as error:  # Ctrl-C too.
            self._give_up(error)
            raise

    def _ask_for(self, order: Move | Homing) -> None:
        with self._notes:
            self._order = order
        self._wake()
