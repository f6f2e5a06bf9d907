"""Runs a slow tracker in a process of its own, so that the loop never waits for it."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import time
from multiprocessing.connection import Connection
from typing import Any

from analysis import InputError
from hardware._shared import LatestBox
from hardware._system import ENDING_SIGNALS, end_with_parent
from rig._config import TrackerEntry
from rig._contracts import ExperimentError
from rig._trackers.own._measuring import Measurer

_RESULT_BYTES = 2**16
_POLL_S = 0.0005
_END_S = 1.0


class Beside:
    """It is handed a datum only when it is free, so it always works on the latest."""

    def __init__(self, name: str, entry: TrackerEntry, info: Any, datum_bytes: int) -> None:
        self._name = name
        self._data, self._results = LatestBox(datum_bytes + 4096), LatestBox(_RESULT_BYTES)
        self._answered = 0
        spawn = multiprocessing.get_context("spawn")
        self._link, self._theirs = spawn.Pipe(duplex=False)
        self._process = spawn.Process(
            target=_serve,
            args=(name, entry, info, self._data, self._results, self._theirs),
            name=f"fishrig tracker {name}",
        )

    def open(self) -> None:
        """Returns once the tracker is set up, or raises InputError."""
        self._process.start()
        self._theirs.close()
        try:
            failure = self._link.recv()
        except (EOFError, OSError):
            failure = f"The tracker {self._name} died while it was being set up."
        if failure:
            raise InputError(failure)

    def offer(self, datum: Any) -> None:
        if self._answered == self._data.sequence:
            self._data.put(pickle.dumps(datum, protocol=5))

    def result(self) -> tuple[float, int, list[float]] | None:
        """A new measurement's time, frame or sample, and values. Raises ExperimentError."""
        if (latest := self._results.get(self._answered)) is None:
            return None
        self._answered, answer = latest[0], pickle.loads(latest[1])
        if isinstance(answer, str):
            raise ExperimentError(answer)
        return answer[0], answer[1], answer[2]

    def check(self) -> None:
        if self._process.exitcode is not None:
            code = self._process.exitcode
            raise ExperimentError(f"The process of the tracker {self._name} died (code {code}).")

    def close(self) -> None:
        if self._process.pid is not None:
            self._process.kill()
            self._process.join(_END_S)
        self._link.close()


def _serve(
    name: str, entry: TrackerEntry, info: Any, data: LatestBox, results: LatestBox, link: Connection
) -> None:
    for number in ENDING_SIGNALS:  # The loop decides when it ends.
        signal.signal(number, signal.SIG_IGN)
    end_with_parent()
    if hasattr(os, "nice"):  # It inherits the loop's raised priority.
        with contextlib.suppress(OSError):
            os.nice(max(-os.nice(0), 0) + 1)
    try:
        measure = Measurer(name, entry, info)
    except InputError as error:
        link.send(str(error))
        return
    link.send(None)
    while True:
        if (latest := data.get(results.sequence)) is None:
            time.sleep(_POLL_S)
            continue
        datum = pickle.loads(latest[1])
        try:
            answer: Any = datum.time_s, datum[0], measure(datum)
        except ExperimentError as error:
            answer = str(error)[:4000]
        results.put(pickle.dumps(answer))
