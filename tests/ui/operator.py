"""Uses the window as a person does: with the mouse and the keys."""

import math
from pathlib import Path

from PyQt6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent, QKeySequence, QMouseEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QPushButton

from rig import open_session
from ui import _file_dialogs as _files
from ui._window import Window

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class Operator:
    """The system's file dialogs answer with `picks`, and what is opened goes to `revealed`."""

    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self.picks, self.revealed, self.window = qtbot, [], [], None
        for name in ("choose_file", "choose_folder", "choose_new_file"):
            monkeypatch.setattr(_files, name, lambda *_: self.picks.pop(0))
        monkeypatch.setattr(_files, "reveal", lambda path: self.revealed.append(path) or True)
        self.reopen()

    def reopen(self):
        self.leave()
        self.window = Window()
        self.model = self.window.model
        self.window.resize(1366, 700)
        self.window.show()
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)
        self.settle()

    def leave(self):
        if self.window:
            self.window.shut_down()
            self.window.close()
            self.window.deleteLater()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            self.window = None

    @property
    def panels(self):
        return self.window.workspace.panels

    @property
    def notice(self):
        return self.window.notices.text.text()

    def until(self, condition):
        try:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)
        except self.qtbot.TimeoutError:
            raise AssertionError(f"It never happened. The window says: {self.notice}") from None

    def settle(self):
        """Until the window has caught up with what was done."""
        for _ in range(2):
            self.window.tick()
            self.until(lambda: not self.window.jobs.jobs)
            if not (self.model.active or self.model.playback.playing):
                self.until(lambda: not any(panel.pending for panel in self.panels.values()))
            self.window.refresh()
            QApplication.processEvents()

    def click(self, what):
        """A button, or the text of the one that can be seen."""
        self.window.refresh()
        QApplication.processEvents()
        if isinstance(what, str):
            buttons = self.window.findChildren(QPushButton)
            (what,) = [one for one in buttons if one.isVisible() and one.text() == what]
        assert what.isVisible()
        assert what.isEnabled()
        QTest.mouseClick(what, LEFT, pos=QPoint(8, what.height() // 2))

    def press(self, keys):
        self.window.refresh()
        if QApplication.activeWindow() is None:  # Another program has taken the keyboard.
            self.window.activateWindow()
            assert QTest.qWaitForWindowActive(self.window)
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(keys))

    def type(self, line, text, enter=False):
        QApplication.processEvents()
        assert line.isVisible()
        assert line.isEnabled()
        line.selectAll()
        QTest.keyClick(line, Qt.Key.Key_Delete)
        QTest.keyClicks(line, text + "\r" * enter)

    def choose(self, box, text):
        assert box.isVisible()
        assert box.isEnabled()
        box.showPopup()
        place = box.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert place >= 0
        box.view().setCurrentIndex(box.model().index(place, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)

    def pick(self, button, text):
        """From a button's menu."""
        self.window.refresh()
        assert button.isVisible()
        assert button.isEnabled()
        next(action for action in button.menu().actions() if action.text() == text).trigger()

    def go_to(self, tab):
        for bar in (self.window.header.tabs, self.window.side.tabBar()):
            for place in range(bar.count()):
                if bar.tabText(place) == tab:
                    QTest.mouseClick(bar, LEFT, pos=bar.tabRect(place).center())
        self.settle()

    def click_cell(self, table, row, column):
        corner = table.visualRect(table.model().index(row, column)).topLeft()
        QTest.mouseClick(table.viewport(), LEFT, pos=corner + QPoint(9, table.rowHeight(row) // 2))

    def drag(self, canvas, box, start, end):
        """Between two points in the data's own units."""
        first, last = (canvas.mapFromScene(box.mapViewToScene(QPointF(*p))) for p in (start, end))
        kind, none = QEvent.Type, Qt.MouseButton.NoButton
        for what, place, button, held in (
            (kind.MouseMove, first, none, none),
            (kind.MouseButtonPress, first, LEFT, LEFT),
            (kind.MouseMove, first + QPoint(8, 8), none, LEFT),
            (kind.MouseMove, last, none, LEFT),
            (kind.MouseButtonRelease, last, LEFT, none),
        ):
            where = QPointF(place), QPointF(canvas.viewport().mapToGlobal(place))
            QApplication.sendEvent(
                canvas.viewport(), QMouseEvent(what, *where, button, held, NO_KEYS)
            )
            QTest.qWait(15)  # pyqtgraph passes over moves that come too fast.

    def drop(self, path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        self.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, NO_KEYS))
        self.settle()

    def edit(self, **values):
        self.go_to("Protocol")
        for key, text in values.items():
            self.type(self.window.editor.inputs[key], str(text))
        self.go_to("Experiment")

    def prepare(self, protocol="omr", trials="", speed=math.inf, **settings):
        setup = self.window.setup
        self.choose(setup.protocol, protocol)
        self.edit(**settings)
        self.type(setup.trials, str(trials))
        self.type(setup.seed, "1")
        self.choose(setup.speed, "Real time" if speed == 1 else "As fast")

    def record(self):
        """Returns the session's folder."""
        self.click(self.window.header.record)
        assert self.model.mode == "run", self.notice
        return Path(self.model.plan.folder)

    def finish(self):
        """Waits for the run or the detection to end. Returns its session."""
        self.settle()
        self.until(lambda: self.model.idle)
        self.settle()
        assert not {name: panel.problem for name, panel in self.panels.items() if panel.problem}
        return open_session(self.model.session.path)

    def cells(self, table, column):
        return [table.item(row, column).text() for row in range(table.rowCount())]
