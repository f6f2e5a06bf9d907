"""Runs one function over many items: here, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, TypeVar

from analysis import InputError
from hardware._system import end_with_parent

ItemT = TypeVar("ItemT")
ResultT = TypeVar("ResultT")
Progress = Callable[[str, int, int], None]
"""Called with what is being done, how many are done, and how many there are."""
Results = Generator[tuple[int, Any], None, None]

_POLL_S = 0.1
_CONNECT_TIMEOUT_S = 10
_MOST_JOBS = 60  # Windows waits on at most 64 handles.


class CancelledError(Exception):
    """The user cancelled the analysis."""


class WorkerDiedError(RuntimeError):
    """A worker process ended without an answer."""


def default_jobs() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return min(len(usable(0)) if usable else os.cpu_count() or 1, 8)


@dataclass(frozen=True)
class Work:
    """Where work is done, who hears of its progress, and what cancels it."""

    jobs: int = 1
    cluster: str | None = None
    progress: Progress | None = None
    cancel: threading.Event | None = None

    def step(self, label: str, done: int = 0, total: int = 0) -> None:
        """Tells of progress, and raises `CancelledError` if the user has cancelled."""
        self._check()
        if self.progress:
            self.progress(label, done, total)

    def map(
        self, function: Callable[[ItemT], ResultT], items: Iterable[ItemT], label: str
    ) -> list[ResultT]:
        """Results in order. Both arguments must pickle; starting a process takes about 1 s."""
        results = {}
        with closing(self.each(function, list(items), label)) as finished:
            for index, result in finished:
                if isinstance(result, Exception):
                    raise result
                results[index] = result
        return [results[index] for index in range(len(results))]

    def each(self, function: Callable[[Any], Any], items: Sequence[Any], label: str) -> Results:
        """Each item's index with its result or its exception, as they finish."""
        if not items:
            return
        self.step(label, 0, len(items))
        if self.cluster:
            results = self._on_cluster(function, items)
        elif min(self.jobs, len(items)) > 1:
            results = self._in_processes(function, items)
        else:
            results = ((index, _attempt(function, item)) for index, item in enumerate(items))
        with closing(results):
            for done, result in enumerate(results, 1):
                yield result
                self.step(label, done, len(items))

    def _check(self) -> None:
        if self.cancel and self.cancel.is_set():
            raise CancelledError("The analysis was cancelled.")

    def _in_processes(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Results:
        # A ProcessPoolExecutor can neither stop a running item nor tell which one killed a worker.
        context = multiprocessing.get_context("spawn")
        waiting = deque(enumerate(items))
        workers: dict[Any, Any] = {}
        busy: dict[Any, int] = {}
        idle: list[Any] = []
        try:
            while waiting or busy:
                self._check()
                while len(busy) + len(idle) < min(self.jobs, _MOST_JOBS, len(busy) + len(waiting)):
                    pipe, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
                    theirs.close()
                    workers[pipe] = process
                    idle.append(pipe)
                while waiting and idle:
                    pipe, (index, item) = idle.pop(), waiting.popleft()
                    busy[pipe] = index
                    with suppress(OSError):  # A dead worker is noticed below.
                        pipe.send((function, item))
                ready: list[Any] = wait(list(busy), _POLL_S)
                for pipe in ready:
                    try:
                        result = pipe.recv()
                        idle.append(pipe)
                    except (EOFError, OSError):
                        result = WorkerDiedError(
                            "Its process died, perhaps for lack of memory. Try --jobs 1."
                        )
                    yield busy.pop(pipe), result
        finally:
            for pipe, process in workers.items():
                process.kill()
                process.join()
                pipe.close()

    def _on_cluster(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Results:
        try:
            import distributed
        except ImportError:
            raise InputError('--cluster needs Dask: pip install "fishrig[cluster]".') from None
        try:
            client = distributed.Client(
                self.cluster, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self.cluster} ({error}). Start one, or leave out "
                "--cluster to work on this computer."
            ) from None
        with client:
            pending = {
                client.submit(_attempt, function, item, pure=False): index
                for index, item in enumerate(items)
            }
            while pending:
                self._check()
                with suppress(OSError):  # A lost scheduler cancels the futures, as noticed below.
                    if client.status == "running" and not client.nthreads():
                        self.step("Waiting for the cluster to have a worker")
                time.sleep(_POLL_S)  # distributed.wait would need this to be the default client.
                for future in [future for future in pending if future.done()]:
                    if future.cancelled():
                        raise InputError(
                            f"The Dask scheduler at {self.cluster} has stopped or dropped the "
                            "work. Check it and run this again; finished inputs are kept."
                        )
                    yield pending.pop(future), _attempt(type(future).result, future)


def _attempt(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except Exception as error:
        return _portable(error)


def _portable(error: Exception) -> Exception:
    """An exception with arguments of its own pickles, and then fails the process that reads it."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        if isinstance(error, InputError):
            return InputError(str(error))
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def _serve(pipe: Any) -> None:
    """A worker's life. Ctrl-C is the parent's to handle, and a worker ends when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(*pipe.recv()))
