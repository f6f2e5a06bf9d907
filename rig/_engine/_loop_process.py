"""The loop's process: its signals, its link to the parent, and its end."""

import _thread
import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from hardware._output_watch import OutputWatch
from hardware._shared import LatestBox
from hardware._system import ENDING_SIGNALS, before_console_closes, prefer_low_latency, stay_awake
from rig._engine._outcome import Cancelled, Outcome
from rig._engine._signals import interrupted_by

if TYPE_CHECKING:
    from rig._engine._loop import Loop

_ANSWER_S = 0.5  # Then the loop is broken into: it is homing, or stuck in a user's code.
_ORPHAN_S = 30.0  # With no parent left to kill it, a process that cannot end ends itself.


def main(
    plan: bytes,
    link: Connection,
    status: LatestBox,
    pictures: dict[str, LatestBox],
    watch: OutputWatch,
) -> None:
    """The plan comes pickled, so that signals are handled before the slow imports."""
    child = _Child(link)
    prefer_low_latency()
    stay_awake()
    try:
        from rig._engine._loop import Loop

        child.loop = Loop(pickle.loads(plan), child.inbox, status, pictures, watch)
        outcome = child.loop.run()
    except Cancelled as cancelled:
        outcome = cancelled.outcome
    except Exception as error:
        outcome = Outcome("fault", f"The run could not start: {error}")
    child.done = True
    with contextlib.suppress(OSError):
        link.send(outcome)


class _Child:
    def __init__(self, link: Connection) -> None:
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.loop: Loop | None = None
        self.done = False
        self._link = link
        self._asked: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self._overdue: Outcome | None = None
        for number in ENDING_SIGNALS:
            signal.signal(number, self._on_signal)
        before_console_closes(self._end_and_wait)
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._insist, daemon=True).start()

    @property
    def _ending(self) -> bool:
        return self.done or bool(self.loop and self.loop.ending)

    def _end(self, outcome: Outcome) -> None:
        self.inbox.put((None, ("end", outcome)))
        self._asked.put(outcome)

    def _end_and_wait(self) -> None:
        self._end(Outcome("interrupted", "The console was closed."))
        while not self.done:
            time.sleep(0.01)

    def _on_signal(self, number: int, frame: object) -> None:
        if self._overdue and not self._ending:
            overdue, self._overdue = self._overdue, None
            raise Cancelled(overdue)
        self._end(interrupted_by(number))

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                command = self._link.recv()
                if command[0] == "end":
                    self._end(command[1])
                else:
                    self.inbox.put((None, command))
        self._end(Outcome("interrupted", "The program that started the run died."))
        time.sleep(_ORPHAN_S)
        os._exit(1)

    def _insist(self) -> None:
        outcome = self._asked.get()
        time.sleep(_ANSWER_S)
        while not self._ending:
            self._overdue = outcome
            if sys.platform == "win32":
                _thread.interrupt_main()
            else:  # A real signal, which also cuts a sleep short.
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
            time.sleep(_ANSWER_S)
