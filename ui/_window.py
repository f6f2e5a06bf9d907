"""The main window: it lays out the parts, and brings them up to date 30 times a second."""

import contextlib
import time
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QByteArray, QEvent, QObject, QSettings, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PyQt6.QtWidgets import QApplication, QMainWindow, QStackedWidget

from analysis import InputError
from rig._contracts import Plan
from rig._engine import Outcome
from rig._files import home
from ui import _widgets as w
from ui._camera_controls import CameraControls
from ui._closing import reason_to_stay
from ui._detection import Detection
from ui._header import Header
from ui._jobs import JobBar
from ui._menus import Menus
from ui._model import WindowModel, grid_before_start, grid_for_session
from ui._notebook import Notebook
from ui._notices import NoticeBar
from ui._protocol_page import Editor
from ui._queue_page import QueuePage
from ui._recording_commands import Library
from ui._rig_page import RigPage
from ui._run_commands import Commands
from ui._sessions_page import Browser
from ui._setup import Setup
from ui._status import StatusBar
from ui._theme import apply_theme
from ui._transport import Transport
from ui._welcome import Welcome
from ui._workspace import Workspace

_PAGES = ("Experiment", "Protocol", "Sessions", "Rig", "Queue")
_FRAME_MS = 32  # A little over 30 a second, since a few are lost to other work.
_TEXT_EVERY_S = 0.25  # Figures that change faster cannot be read.
_SIDE_CHARACTERS = 44
_KEY_EVENTS = (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride)


class Window(QMainWindow):
    def __init__(self) -> None:
        app: Any = QApplication.instance()
        apply_theme(app)
        super().__init__()
        self._app = app
        self.setWindowTitle("fishrig")
        self.setAcceptDrops(True)
        self.settings = QSettings(str(home() / "window.ini"), QSettings.Format.IniFormat)
        self.model, self.notices = WindowModel(), NoticeBar()
        self.jobs = JobBar(self.notices)
        self.commands = Commands(self.model, self.notices, self.jobs, self.settings)
        self.library = Library(self.commands, self)
        self.outcomes: dict[Path, Outcome] = {}  # By the session's folder.
        self.closing = self.closed = False
        self._text_at = 0.0
        self._state: tuple[object, ...] = ()
        self._lay_out()
        self.menus = Menus(self, _PAGES)
        self.workspace.changed.connect(self.library.change)
        self.workspace.refused.connect(lambda why: self.notices.say("refusal", why))
        self.commands.started.connect(self._started)
        self.pages.currentChanged.connect(self.refresh)
        self.side.currentChanged.connect(self.refresh)
        self.commands.restore()
        self._restore_geometry()
        app.installEventFilter(self)
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.tick)
        self.timer.start(_FRAME_MS)
        self.refresh()

    def begin(self, plan: Plan) -> None:
        """Carries out a plan from the command line."""
        if plan.mode == "run":
            self.model.choice.adopt(plan)
        self.commands.start(plan)
        self.commands.reconsider()

    def go_to(self, page: str) -> None:
        self.header.tabs.setCurrentIndex(_PAGES.index(page))

    def save(self) -> None:
        page = (
            self.rig_page.editor if self.rig_page.editor.isVisible() else self.pages.currentWidget()
        )
        getattr(page, "save_as", self.library.save)()

    def set_up_rig(self) -> None:
        self.go_to("Rig")
        self.rig_page.edit_rig(new=True)

    def write_note(self) -> None:
        self.go_to("Experiment")
        self.side.show()
        self.side.setCurrentWidget(self.notebook)
        self.notebook.note.setFocus()

    def toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def tick(self) -> None:
        model = self.model
        model.poll()
        while model.notices:
            notice = model.notices.popleft()
            self.notices.say(notice.level, notice.text)
        while model.endings:
            plan, outcome = model.endings.pop(0)
            self.outcomes[plan.folder] = outcome
            if not self.commands.queue.ended(plan, outcome):
                with contextlib.suppress(InputError):
                    self.library.announce(plan, outcome)
                if not self.closing:
                    self.welcome.ended(plan, outcome)
        self.camera.follow()
        self.queue_page.follow()
        self.jobs.poll()
        self.library.poll()
        state = (
            model.mode,
            model.session,
            model.stopping,
            model.playback.playing,
            len(self.jobs.jobs),
        )
        if state != self._state or time.monotonic() >= self._text_at:
            self._state = state
            self.refresh()
        self.rig_page.guide.follow()
        self.transport.follow()
        self.workspace.present(model.view(self.library.others if self.commands.pooling else ()))
        if self.closing and model.idle and not self.jobs.jobs:
            self.close()

    def refresh(self) -> None:
        """The text and the buttons. Those out of sight wait until they are shown."""
        self._text_at = time.monotonic() + _TEXT_EVERY_S
        model, forecast, draft = self.model, self.commands.forecast, self.model.choice.draft
        if model.session:
            self.workspace.use(grid_for_session(model.session))
        elif model.mode != "replay" and draft:
            self.workspace.use(grid_before_start(forecast, draft))
        page = self.pages.currentWidget()
        seen = [self.side.currentWidget(), self.transport] if page is self._experiment else [page]
        for part in (self.header, self.menus, self.status, *seen):
            with contextlib.suppress(InputError):  # The panels say what is damaged.
                part.refresh()  # type: ignore[union-attr]

    def leave(self, outcome: Outcome | None = None) -> None:
        """Stops everything safely, and closes once it has stopped."""
        self.closing = True
        self.commands.stop(outcome)
        self.jobs.cancel_all()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if not self.closing and (
            question := reason_to_stay(self.commands, self.queue_page, self.rig_page)
        ):
            leave = {
                "Stop and close" if not self.commands.can_start else "Close anyway": self.leave
            }
            self.notices.say("question", question, leave, "Stay")
        elif not self.closing:
            self.leave()
        if self.closing and self.model.idle and not self.jobs.jobs:
            self.shut_down()
        else:
            w.sure(event).ignore()

    def shut_down(self) -> None:
        """Returns once no process or thread is left."""
        if self.closed:
            return
        self.closed = True
        self.timer.stop()
        self._app.removeEventFilter(self)
        self.leave()
        self.workspace.shut_down()
        self.model.close()
        self.outcomes |= {plan.folder: outcome for plan, outcome in self.model.endings}
        for plan, outcome in self.model.endings:
            self.commands.queue.ended(plan, outcome)
        for job in self.jobs.jobs:
            job.thread.join()
        self.settings.setValue("geometry", self.saveGeometry())
        self.settings.sync()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Esc stops the rig wherever it is pressed: a shortcut would not from an open menu."""
        if (
            type(event) is QKeyEvent
            and event.type() in _KEY_EVENTS
            and event.key() == Qt.Key.Key_Escape
        ):
            self.commands.stop()
            event.accept()
        return False

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if any(url.isLocalFile() for url in w.sure(w.sure(event).mimeData()).urls()):
            w.sure(event).acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        urls = w.sure(w.sure(event).mimeData()).urls()
        for url in [url for url in urls if url.isLocalFile()][:1]:
            self.library.open(Path(url.toLocalFile()))

    def _lay_out(self) -> None:
        self.header, self.status = Header(self.commands, _PAGES), StatusBar(self.model, self.jobs)
        self.workspace, self.transport = Workspace(self.settings), Transport(self.model)
        self.setup = Setup(self.commands, self.go_to)
        self.notebook, self.detection = Notebook(self.library), Detection(self.library)
        self.editor, self.rig_page = Editor(self.commands), RigPage(self.commands)
        self.browser, self.queue_page = Browser(self.library), QueuePage(self.commands)
        self.camera = CameraControls(self.commands, lambda: self.workspace.panels)
        self.welcome = Welcome(self.library, self.set_up_rig)
        before = {"Set up": self.setup, "Camera": self.camera}
        self.side = w.tabs({**before, "Notebook": self.notebook, "Replay": self.detection})
        self.side.setFixedWidth(
            _SIDE_CHARACTERS * self.fontMetrics().horizontalAdvance("0") * 9 // 10
        )
        panels = w.column(self.workspace, self.transport, spacing=4)
        panels.setStretchFactor(self.workspace, 1)
        self._experiment = w.boxed(w.row(self.side, panels, spacing=2))
        self.pages = QStackedWidget()
        for page in (self._experiment, self.editor, self.browser, self.rig_page, self.queue_page):
            self.pages.addWidget(page)
        self.header.tabs.currentChanged.connect(self.pages.setCurrentIndex)
        layout = w.column(self.header, self.notices, self.welcome, self.pages, spacing=0)
        layout.setStretchFactor(self.pages, 1)
        self.setCentralWidget(w.boxed(layout))
        self.setStatusBar(self.status)

    def _restore_geometry(self) -> None:
        stored = self.settings.value("geometry")
        if not (isinstance(stored, QByteArray) and self.restoreGeometry(stored)):
            room = w.sure(self.screen()).availableSize()
            self.resize(min(1600, room.width() - 16), min(920, room.height() - 40))

    def _started(self, what: str) -> None:
        self.go_to("Experiment")
        if side := {"run": self.notebook, "replay": self.notebook, "detect": self.detection}.get(
            what
        ):
            self.side.setCurrentWidget(side)
        self.workspace.setFocus()  # Keys go to the shortcuts, not into the last box typed in.
        self.refresh()
