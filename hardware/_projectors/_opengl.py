"""A real projector, as the loop sees it. The drawing is in another process, so no Qt is here."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from multiprocessing.process import BaseProcess
from typing import Any

from analysis import InputError
from hardware._devices import Clock, DeviceError, DisplayedFrame, ProjectorInfo
from hardware._projectors._opengl_options import OpenGlOptions
from hardware._scene import Scene
from hardware._shared import LatestBox
from hardware._system import has_desktop, serve_the_loop
from stimuli import Blank, Stimulus

PipeEnd = Any  # Its class differs between Windows and the rest.

MAX_STIMULUS_BYTES = 1 << 16
_OPEN_TIMEOUT_S = 60.0
_STALL_S = 5.0
_GRACE_S = 2.0  # For the drawing process to end by itself.


class OpenGlSettings(OpenGlOptions):
    """A projector or monitor on this computer's graphics card."""

    def create(self, clock: Clock, scene: Scene) -> "OpenGlProjector":
        return OpenGlProjector(self, clock)


class OpenGlProjector:
    """Commands go out through shared memory, and displayed frames come back through a pipe."""

    def __init__(self, settings: OpenGlSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self.patience_s = _STALL_S  # With no frame for longer, it has stalled.
        self._box = LatestBox(MAX_STIMULUS_BYTES)
        self._commands: deque[tuple[int, Stimulus]] = deque([(0, Blank())])
        self._process: BaseProcess | None = None
        self._control: PipeEnd = None
        self._reports: PipeEnd = None
        self._reading = threading.Lock()
        self._zero_s = self._heard_s = 0.0

    @property
    def pid(self) -> int | None:
        """Of the process that draws, while it is open."""
        return self._process.pid if self._process else None

    def open(
        self,
        warm_up: Sequence[type[Stimulus] | Stimulus] = (),
        prepare: Callable[[], object] | None = None,
    ) -> ProjectorInfo:
        if not has_desktop():
            raise DeviceError(
                "The projector needs a desktop, but DISPLAY is not set. Run at the rig's own "
                'computer, or set projector.driver = "sim".'
            )
        spawn = multiprocessing.get_context("spawn")
        orders, self._control = spawn.Pipe(duplex=False)
        self._reports, reports = spawn.Pipe(duplex=False)
        arguments = self._settings, self._box, orders, reports, prepare, pickle.dumps([*warm_up])
        process = spawn.Process(target=_draw, args=arguments, name="projector", daemon=True)
        try:
            with orders, reports:  # Once only the child holds these, its death closes the pipes.
                process.start()
            self._process = process
            info = self._receive(_OPEN_TIMEOUT_S)
            if not isinstance(info, ProjectorInfo):
                raise DeviceError(
                    f"The projector's window did not open within {_OPEN_TIMEOUT_S:.0f} s. Check "
                    "the cable and the graphics driver."
                )
        except BaseException:
            self.close()
            raise
        return info

    def start(self) -> None:
        # perf_counter is one clock for every process of a computer.
        self._heard_s = time.perf_counter()
        self._zero_s = self._heard_s - self._clock.now()
        with contextlib.suppress(OSError):  # If the child has gone, `read` says why.
            self._control.send_bytes(b"start")

    def show(self, stimulus: Stimulus) -> int:
        packed = pickle.dumps(stimulus, pickle.HIGHEST_PROTOCOL)
        if len(packed) > MAX_STIMULUS_BYTES:
            raise InputError(
                f"{type(stimulus).__name__} holds {len(packed)} bytes, and a stimulus may hold "
                f"{MAX_STIMULUS_BYTES}. Keep only the numbers that its shader needs."
            )
        self._commands.append((self._box.sequence + 1, stimulus))
        return self._box.put(packed)

    def read(self, timeout_s: float) -> DisplayedFrame | None:
        report = self._receive(timeout_s)
        if report is None:
            silent_s = time.perf_counter() - self._heard_s if self._heard_s else 0.0
            if self._process and silent_s > self.patience_s:
                raise DeviceError(
                    f"The projector has shown no frame for {self.patience_s:.0f} s. Check that its "
                    "window is not minimised and that the screen is on."
                )
            return None
        self._heard_s = time.perf_counter()
        number, shown_s, began_s, command, elapsed_s, position_mm, speed_mm_s, late = report
        while self._commands[0][0] < command:
            self._commands.popleft()
        drawn = command, elapsed_s, position_mm, speed_mm_s, late, self._commands[0][1]
        return DisplayedFrame(number, shown_s - self._zero_s, *drawn, shown_s - began_s)

    def close(self) -> None:
        process, self._process = self._process, None
        if self._control is not None:
            self._control.close()
        if process is not None:
            process.join(_GRACE_S)
            process.kill()
            process.join()
            process.close()
        with self._reading:
            if self._reports is not None:
                self._reports.close()

    def _receive(self, timeout_s: float) -> Any:
        try:
            with self._reading:
                report = self._reports.recv() if self._reports.poll(timeout_s) else None
        except (EOFError, OSError):
            if self._process is None:
                return None
            raise DeviceError(
                "The process that draws on the projector has died. Check the graphics driver, "
                "then run `fishrig doctor`."
            ) from None
        if isinstance(report, Exception):
            raise report
        return report


def _draw(
    settings: OpenGlSettings,
    box: LatestBox,
    orders: PipeEnd,
    reports: PipeEnd,
    prepare: Callable[[], object] | None,
    warm_up: bytes,
) -> None:
    """The drawing process. It lives until the loop closes its end of `orders`, or dies."""
    started, ended = threading.Event(), threading.Event()

    def leave_soon(*_: object) -> None:
        timer = threading.Timer(_GRACE_S, os._exit, [1])
        timer.daemon = True
        timer.start()

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):
            while orders.recv_bytes():
                started.set()
        ended.set()
        leave_soon()  # In case the drawing is stuck.

    serve_the_loop()
    signal.signal(signal.SIGTERM, leave_soon)  # A Python that exits sends it, and then waits.
    threading.Thread(target=listen, daemon=True).start()

    from hardware._projectors._presenter import present

    present(settings, box, reports.send, started, ended, prepare, warm_up)
