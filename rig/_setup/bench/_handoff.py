"""How long this computer takes to wake one process from another, with no work done."""

import contextlib
import multiprocessing
import signal
import struct
import time
from multiprocessing.connection import Connection

_STAMP = struct.Struct("d")


def handoff_ms(duration_s: float, rate_hz: float) -> list[float]:
    """The delay of each of a paced series of messages through a pipe."""
    spawn = multiprocessing.get_context("spawn")
    ours, theirs = spawn.Pipe()
    count = round(duration_s * rate_hz)
    receiver = spawn.Process(target=_receive, args=(theirs, count), daemon=True)
    receiver.start()
    theirs.close()
    with ours:
        ours.recv()
        began = time.perf_counter()
        for number in range(count):
            time.sleep(max(began + number / rate_hz - time.perf_counter(), 0))
            ours.send_bytes(_STAMP.pack(time.perf_counter()))
        delays_ms: list[float] = ours.recv()
    receiver.join()
    return delays_ms


def _receive(link: Connection, count: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # It ends when the pipe closes.
    with contextlib.suppress(EOFError, OSError):
        link.send(None)
        delays_ms = []
        for _ in range(count):
            (sent,) = _STAMP.unpack(link.recv_bytes())
            delays_ms.append(1e3 * (time.perf_counter() - sent))
        link.send(delays_ms)
