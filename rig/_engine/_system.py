"""What the loop's process asks of the operating system."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Callable
from typing import Any

_ABOVE_NORMAL = 0x8000
_CONTINUOUS, _SYSTEM_REQUIRED, _DISPLAY_REQUIRED = 0x80000000, 1, 2
_CONSOLE_CLOSED, _LOGGING_OFF, _SHUTTING_DOWN = 2, 5, 6
_handlers: list[Any] = []  # Windows holds only a pointer to each.


def prefer_low_latency() -> None:
    sys.setswitchinterval(0.0002)  # How long a busy thread may keep the loop from its data.
    # The loop's arrays are small: a pool of BLAS threads would only spin beside it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)  # Timed waits otherwise last 15.6 ms.
        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(kernel.GetCurrentProcess()), _ABOVE_NORMAL)
    else:
        with contextlib.suppress(OSError):  # Only where the user is allowed to.
            os.nice(-5)


def stay_awake() -> None:
    """Keeps Windows from sleeping or blanking the projector, until the calling thread ends."""
    if sys.platform == "win32":
        state = _CONTINUOUS | _SYSTEM_REQUIRED | _DISPLAY_REQUIRED
        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(state))


def before_console_closes(finish: Callable[[], None]) -> None:
    """Windows ends the process when `finish` returns, or after 5 s. Elsewhere, SIGHUP comes."""
    if sys.platform == "win32":

        def handle(event: int) -> bool:
            if closing := event in (_CONSOLE_CLOSED, _LOGGING_OFF, _SHUTTING_DOWN):
                finish()
            return closing

        _handlers.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_handlers[-1], True)
