"""What the buttons, menus and keys ask of the model: choosing, running and annotating."""

import contextlib
import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from PyQt6.QtCore import QObject, QSettings, pyqtSignal

from analysis import InputError
from rig._config import locate
from rig._contracts import LoadedRig, Plan, describe_failure
from rig._engine import Outcome
from rig._session import Session, open_session
from ui._jobs import Job, JobBar
from ui._model import Draft, Forecast, QueueControl, WindowModel, first_protocol
from ui._notices import NoticeBar


class _HasNotices(Protocol):
    notices: NoticeBar


Owner = TypeVar("Owner", bound=_HasNotices)
Arguments = ParamSpec("Arguments")


def command(
    method: Callable[Concatenate[Owner, Arguments], object],
) -> Callable[Concatenate[Owner, Arguments], None]:
    """What the engine refuses is shown with its reason, until the next command."""

    @functools.wraps(method)
    def guarded(self: Owner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        self.notices.clear("refusal")
        try:
            method(self, *args, **kwargs)
        except InputError as error:
            self.notices.say("refusal", str(error))

    return guarded


class Commands(QObject):
    chosen = pyqtSignal(arguments=[])  # The choice, and so its forecast, has changed.
    started = pyqtSignal(str, arguments=["what"])  # A preview, run, replay or detect.

    def __init__(
        self, model: WindowModel, notices: NoticeBar, jobs: JobBar, settings: QSettings
    ) -> None:
        super().__init__()
        self.model, self.notices, self.jobs, self.settings = model, notices, jobs, settings
        self.forecast: Forecast | None = None
        self.problem: InputError | None = None  # Why there is no forecast.
        self.real = self.pooling = False
        self.queue = QueueControl(model)
        self._device_job: Job | None = None
        self.tried: LoadedRig | None = None  # That job's, if it is not the chosen rig.

    @property
    def devices_busy(self) -> bool:
        """With a check or a calibration."""
        return self._device_job in self.jobs.jobs

    @property
    def can_start(self) -> bool:
        return self.model.mode != "run" and not (self.devices_busy or self.queue.running)

    def restore(self) -> None:
        """The last rig and protocol. Nothing is opened, and no user's file is run, unasked."""
        choice = self.model.choice
        with contextlib.suppress(InputError):
            choice.rig = locate("rig", str(self.settings.value("rig", "sim")))
        with contextlib.suppress(InputError):
            choice.draft = Draft.open(
                str(self.settings.value("protocol", first_protocol())), own=False
            )
        choice.draft = choice.draft or Draft.open(first_protocol())
        self.reconsider()

    def reconsider(self) -> None:
        try:
            self.forecast, self.problem = self.model.choice.forecast(), None
        except InputError as error:
            self.forecast, self.problem = None, error
        except Exception as error:  # A user's own experiment may raise anything.
            failure = InputError(f"The experiment failed: {describe_failure(error)}")
            self.forecast, self.problem = None, failure
        self.real = self.model.choice.is_real()
        self.chosen.emit()

    @command
    def choose_rig(self, path: Path) -> None:
        """It ends a preview. No device of the new rig opens before Preview or Record."""
        try:
            self._clear()
            self.model.choice.use_rig(path)
            self.settings.setValue("rig", str(path))
        finally:
            self.reconsider()

    def choose_protocol(self, path: Path) -> None:
        draft = self.model.choice.draft
        if draft and draft.edited:
            question = f"Your changes to the protocol {draft.name} have not been saved."
            discard = {"Discard them": lambda: self._open_protocol(path)}
            self.notices.say("question", question, discard, "Keep them")
            self.chosen.emit()
        else:
            self._open_protocol(path)

    @command
    def toggle_preview(self) -> None:
        if self.model.mode == "preview":
            self.model.clear()
        else:
            self.start(self.model.choice.preview(self.model.scratch.new()))

    @command
    def record(self) -> None:
        self.start(self.model.choice.plan())

    @command
    def resume(self, path: Path) -> None:
        just_run = bool(self.model.plan and self.model.plan.folder == path)
        self.start(self.model.choice.resumed(open_session(path), as_chosen=just_run))

    def start(self, plan: Plan) -> None:
        self.need_devices()
        self.model.start(plan)
        self.notices.clear()
        self.started.emit(plan.mode)

    def toggle_pause(self) -> None:
        if self.model.mode == "run" and (run := self.model.run):
            (run.resume if self.model.status.get("pausing") else run.pause)()

    def skip(self) -> None:
        if self.model.mode == "run" and self.model.run:
            self.model.run.skip()

    def stop(self, outcome: Outcome | None = None) -> None:
        """Halts whatever moves or is shown: a run, queue, preview, replay or calibration."""
        self.queue.stop(outcome or Outcome("stopped"))
        self.model.stop(outcome)
        if self._device_job:
            self._device_job.cancel.set()

    def use_devices(
        self,
        title: str,
        work: Callable[[Job], Any],
        then: Callable[..., Any],
        rig: LoadedRig | None = None,
    ) -> Job:
        """Starts a job that opens the devices itself, once the preview has let go of them."""
        self.need_devices()
        if self.model.active:
            self.model.clear()

        def when_free(job: Job) -> Any:
            while not self.model.idle:
                time.sleep(0.02)
            job.progress()
            return work(job)

        self._device_job, self.tried = self.jobs.start(title, when_free, then), rig
        return self._device_job

    @command
    def add_note(self, text: str) -> None:
        self._kept_session().add_note(text, self.model.time_s)

    @command
    def mark_trial(self, number: int | None = None, bad: bool | None = None) -> None:
        """By default it turns over the mark of the last trial to begin before the cursor."""
        session = self._kept_session()
        begun = [t for t in session.trials if t["start_s"] <= self.model.time_s]
        if number is None and not begun:
            raise InputError("No trial has begun yet, so there is none to mark.")
        number = begun[-1]["trial"] if number is None else number
        bad = not begun[-1]["excluded"] if bad is None else bad
        session.exclude_trial(number, bad, "marked in the window")

    @command
    def new_cell(self) -> None:
        self.need_devices()
        self.model.choice.new_cell()
        self.pooling = True
        self.retune()
        cell = self.model.choice.animal["cell"]
        self.notices.say("info", f"The next run is of cell {cell}. Readouts pool the day's cells.")

    @command
    def new_animal(self) -> None:
        self.need_devices()
        self.model.choice.new_animal()
        self.retune()

    @command
    def retune(self) -> None:
        """Brings the forecast, and any preview, up to date with the choice."""
        self.reconsider()
        if self.model.mode == "preview":
            self.model.preview()

    @command
    def _open_protocol(self, path: Path) -> None:
        try:
            draft, previewing = Draft.open(path), self.model.mode == "preview"
            self._clear()
            self.model.choice.draft, self.model.choice.trials = draft, None
            self.settings.setValue("protocol", str(path))
            if previewing:
                self.model.preview()
        finally:
            self.reconsider()

    def _clear(self) -> None:
        self.need_devices()
        self.model.clear()
        self.notices.clear()

    def need_devices(self) -> None:
        if self.model.mode == "run":
            raise InputError("A run is under way. Stop it first.")
        if self.queue.running:
            raise InputError("A queue is under way. Stop it first.")
        if self.devices_busy:
            raise InputError("A check or a calibration has the devices. Finish or cancel it first.")

    def _kept_session(self) -> Session:
        if self.model.session is None or self.model.unsaved:
            raise InputError("Notes and marks belong to a session. Record, open or save one first.")
        return self.model.session
