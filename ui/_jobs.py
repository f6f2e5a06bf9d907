"""Long work on other threads, with progress and a way to cancel it."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from PyQt6.QtWidgets import QProgressBar, QWidget

from analysis import InputError
from hardware._devices import DeviceError
from ui._notices import NoticeBar
from ui._widgets import button, label, row


class JobCancelledError(Exception):
    pass


class Job:
    """`work(job)` runs on a thread of its own, and `then(result)` on the window's."""

    def __init__(
        self, title: str, work: Callable[["Job"], Any], then: Callable[[Any], object]
    ) -> None:
        """Without a title it is not shown."""
        self.title, self.then = title, then
        self.fraction: float | None = None
        self.cancel = threading.Event()
        self.result: Any = None
        self.error: Exception | None = None
        self.thread = threading.Thread(target=self._run, args=(work,), name=title, daemon=True)
        self.thread.start()

    @property
    def matters(self) -> bool:
        """Whether cancelling it would lose something."""
        return not self.title.startswith(("Listing", "Opening"))

    def progress(self, fraction: float | None = None) -> None:
        """Raises once the job has been cancelled."""
        self.fraction = fraction
        if self.cancel.is_set():
            raise JobCancelledError

    def _run(self, work: Callable[["Job"], Any]) -> None:
        try:
            self.result = work(self)
        except Exception as error:
            self.error = error


class JobBar(QWidget):
    """Shows the newest job. Each that raised, or was cancelled, gets a notice."""

    def __init__(self, notices: NoticeBar) -> None:
        super().__init__()
        self.jobs: list[Job] = []
        self._notices = notices
        self._title = label()
        self.bar = QProgressBar()
        self.bar.setFixedSize(130, 14)
        self.bar.setTextVisible(False)
        self.cancel = button("Cancel", self._cancel, role="small")
        self.setLayout(row(self._title, self.bar, self.cancel))
        self.hide()

    def start(self, title: str, work: Callable[[Job], Any], then: Callable[[Any], object]) -> Job:
        self.jobs.append(Job(title, work, then))
        return self.jobs[-1]

    def poll(self) -> None:
        for job in [job for job in self.jobs if not job.thread.is_alive()]:
            self.jobs.remove(job)
            if job.error is None:
                try:
                    job.then(job.result)
                except InputError as error:
                    job.error = error
            if job.error:
                self._report(job, job.error)
        self.setVisible(bool(self._shown))
        for job in self._shown:
            self._title.setText(f"{'Cancelling' if job.cancel.is_set() else job.title}…")
            self.bar.setMaximum(0 if job.fraction is None else 1000)
            self.bar.setValue(round(1000 * (job.fraction or 0)))

    def cancel_all(self) -> None:
        for job in self.jobs:
            job.cancel.set()

    @property
    def _shown(self) -> list[Job]:
        return [job for job in self.jobs if job.title][-1:]

    def _report(self, job: Job, error: Exception) -> None:
        if job.cancel.is_set():
            self._notices.say("info", "Cancelled.")
        elif isinstance(error, InputError | DeviceError):
            self._notices.say("fault" if isinstance(error, DeviceError) else "refusal", str(error))
        else:
            traceback.print_exception(error)
            self._notices.say("fault", f"{job.title} failed. {type(error).__name__}: {error}")

    def _cancel(self) -> None:
        for job in self._shown:
            job.cancel.set()
