"""What the loop and other processes ask of the operating system."""

import contextlib
import ctypes
import multiprocessing
import os
import platform
import signal
import struct
import sys
import threading
from collections.abc import Callable
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
ENDING_SIGNALS: tuple[int, ...] = tuple(
    getattr(signal, name)
    for name in _NAMES
    if hasattr(signal, name)
    # A run that was started under nohup is meant to outlive its terminal.
    and not (name == "SIGHUP" and signal.getsignal(getattr(signal, name)) == signal.SIG_IGN)
)

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # Few C libraries have a name for this call.
_SHORT_TURN_NS = 500_000  # Linux's own is 0.7 ms on one core, and more on several.
_NORMAL, _ABOVE_NORMAL = 0x20, 0x8000
_POWER_THROTTLING, _THROTTLING_VERSION, _EXECUTION_SPEED, _TIMER_RESOLUTION = 4, 1, 1, 4
_CONTINUOUS, _SYSTEM_REQUIRED, _DISPLAY_REQUIRED = 0x80000000, 1, 2
_CONSOLE_CLOSED, _LOGGING_OFF, _SHUTTING_DOWN = 2, 5, 6
_handlers: list[Any] = []  # Windows holds only a pointer to each.


def prefer_low_latency() -> None:
    """For the process that reads the devices."""
    # How long a busy thread may keep the loop from its data. Windows rounds it down to whole
    # milliseconds, and at 0 every waiting thread spins.
    sys.setswitchinterval(0.0011 if sys.platform == "win32" else 0.0002)
    # The loop's arrays are small: a pool of BLAS threads would only spin beside it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "win32":
        _keep_time_on_windows()
    else:
        with contextlib.suppress(OSError):  # Only where the user is allowed to.
            os.nice(-5)
        _ask_for_turns(_SHORT_TURN_NS)
    _spare_two_cores()


def serve_the_loop() -> None:
    """For a child of the loop, which gets its priority and ends only when the loop is done.

    Ctrl-C and a closing terminal reach every process, and the loop needs its children to halt the
    stimulus and to finish the video. The caller must end by itself if the loop dies.
    """
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    before_console_closes(threading.Event().wait)
    _keep_time_on_windows()  # Elsewhere a child inherits its priority.


def give_way_to_the_loop() -> None:
    """For the window and the video encoder, which the loop must never wait behind.

    They stay level with other programs: below those, STOP would lag and video would be lost.
    """
    if sys.platform == "win32":
        kernel = ctypes.windll.kernel32
        process = ctypes.c_void_p(kernel.GetCurrentProcess())
        kernel.SetPriorityClass(process, _NORMAL)
        # Or else the window in front is lifted above the loop whenever it wakes.
        kernel.SetProcessPriorityBoost(process, True)
    else:
        _ask_for_turns(0)
    _spare_two_cores()


def end_with_parent() -> None:
    """Ends this child process as soon as its parent has gone, whatever it is busy with."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def has_desktop() -> bool:
    return sys.platform != "linux" or any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY")))


def stay_awake() -> None:
    """Keeps Windows from sleeping or blanking the projector, until the calling thread ends."""
    if sys.platform == "win32":
        state = _CONTINUOUS | _SYSTEM_REQUIRED | _DISPLAY_REQUIRED
        ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(state))


def before_console_closes(finish: Callable[[], object]) -> None:
    """Windows ends the process when `finish` returns, or after 5 s. Elsewhere, SIGHUP comes."""
    if sys.platform == "win32":

        def handle(event: int) -> bool:
            if closing := event in (_CONSOLE_CLOSED, _LOGGING_OFF, _SHUTTING_DOWN):
                finish()
            return closing

        _handlers.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_handlers[-1], True)


def _spare_two_cores() -> None:
    """With no graphics card, Mesa draws on every core. Its threads then hold up the loop, and a
    frame waits for whichever of them the loop held up. At 0 it draws on the caller's thread."""
    os.environ.setdefault("LP_NUM_THREADS", str(max((os.cpu_count() or 1) - 2, 0)))


def _ask_for_turns(turn_ns: int) -> None:
    """From Linux 6.12, a thread that asks for shorter turns takes a core as soon as it wakes.

    It needs no privilege. Later threads and children inherit it, and 0 asks for the usual turn.
    """
    if sys.platform == "linux" and sys.maxsize > 2**32:
        call = _SCHED_SETATTR.get(platform.machine())
        if call and os.sched_getscheduler(0) == os.SCHED_OTHER:
            # Size, policy, flags, nice, real-time priority, turn, deadline, period.
            asked = struct.pack("IIQiIQQQ", 48, os.SCHED_OTHER, 0, os.nice(0), 0, turn_ns, 0, 0)
            zero = ctypes.c_long(0)
            ctypes.CDLL(None).syscall(ctypes.c_long(call), zero, asked, zero)


def _keep_time_on_windows() -> None:
    if sys.platform == "win32":
        kernel = ctypes.windll.kernel32
        process = ctypes.c_void_p(kernel.GetCurrentProcess())
        kernel.SetPriorityClass(process, _ABOVE_NORMAL)
        # Windows 11 slows a process with no window in front, and ignores its timer period.
        # Windows 10 knows only the first of these, and refuses a request for both.
        for spared in (_EXECUTION_SPEED | _TIMER_RESOLUTION, _EXECUTION_SPEED):
            state = (ctypes.c_uint32 * 3)(_THROTTLING_VERSION, spared, 0)
            if kernel.SetProcessInformation(process, _POWER_THROTTLING, state, len(bytes(state))):
                break
        ctypes.windll.winmm.timeBeginPeriod(1)  # Timed waits otherwise last 15.6 ms.
