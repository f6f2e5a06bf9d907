"""What every panel is: a view of one session at one moment."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, ClassVar

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QStackedLayout, QWidget

from analysis import InputError
from rig._session import Session
from ui._model import View
from ui._widgets import Part, boxed, column, label, row


class Panel(QWidget):
    """Subclasses lay themselves out with `arrange`, and write `draw`."""

    name: ClassVar[str]  # In a grid.
    title: str
    subject = ""
    hint: ClassVar[str]  # Shown while there is nothing to draw.
    live_hz: ClassVar[float | None] = None  # How often a run redraws it, if not at every frame.
    changed = pyqtSignal(str, object, arguments=["key", "value"])  # A setting of the rig.
    refused = pyqtSignal(str, arguments=["reason"])

    def __init__(self) -> None:
        super().__init__()
        self.problem: str | None = None
        self.view: View | None = None
        self._stamp: Hashable = None
        self._wanted = 0  # The page to show: the message, or the plots.
        self._worker = ThreadPoolExecutor(1, self.title)
        self._job: tuple[Future[Any], Callable[[Any], object], Session] | None = None
        self.message = label(self.hint, "muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setMargin(12)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self.message)
        self.setMinimumSize(200, 130)

    def arrange(self, body: QWidget, *tools: Part) -> None:
        layout = column(*([row(*tools, margins=3)] if tools else []), body, spacing=0)
        layout.setStretchFactor(body, 1)
        self._stack.addWidget(boxed(layout))

    def show_for(self, subject: str) -> None:
        """Makes it the panel of one of several cameras or trackers."""
        self.subject, self.title = subject, f"{self.title}: {subject}"

    def begin(self, view: View) -> None:
        """Called before the first `draw` of each session."""

    def stamp(self, view: View) -> Hashable:
        """The panel is drawn again when this changes."""
        if view.live and self.live_hz:
            return round(self.live_hz * view.time_s), view.revision
        return view.time_s, view.end_s, view.live, view.revision

    def draw(self, view: View) -> None:
        raise NotImplementedError

    def end(self) -> None:
        """Lets go of the session's files."""

    @property
    def pending(self) -> bool:
        return self._job is not None

    @property
    def showing(self) -> bool:
        return self._stack.currentIndex() == 1

    def redraw(self) -> None:
        self._stamp = None

    def say(self, text: str) -> None:
        """Shows `text` in place of the plots."""
        self.message.setText(text)
        self._wanted = 0

    def compute(self, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        """For `draw` to hand slow work to the panel's thread. No other draw comes meanwhile."""
        assert self.view is not None
        self._job = self._worker.submit(work), then, self.view.session

    def present(self, view: View | None) -> None:
        before, self.view = self.view, view
        self._wanted = self._stack.currentIndex()
        try:
            if (view and view.session) is not (before and before.session):
                self.problem, self._stamp = None, None
                self.say(self.hint)
                self.end()
                if view:
                    self.begin(view)
            self._update(view)
        except (InputError, LookupError, TypeError, ValueError) as error:  # A damaged session.
            self.problem = str(error) if isinstance(error, InputError) else repr(error)
            self.say(f"This cannot be shown. {self.problem}")
        self._stack.setCurrentIndex(self._wanted)

    def shut_down(self) -> None:
        self.present(None)
        self._worker.shutdown()
        self._job = None

    def _update(self, view: View | None) -> None:
        if self._job and self._job[0].done():
            (future, then, session), self._job = self._job, None
            if view and session is view.session:
                self._wanted, self.problem = 1, None
                then(future.result())
        if view and not self._job and (stamp := self.stamp(view)) != self._stamp:
            self._stamp, shown = stamp, self._wanted
            self._wanted = 1
            self.draw(view)
            if self._job:
                self._wanted = shown
