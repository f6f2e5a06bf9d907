"""The dockable panels. Each set of them remembers its own layout."""

import itertools
import zlib

from PyQt6.QtCore import QByteArray, QSettings, Qt, pyqtSignal
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QDockWidget, QMainWindow, QTabWidget

from ui._panels import PANELS, Grid, Panel, View


class Workspace(QMainWindow):
    changed = pyqtSignal(str, object)
    refused = pyqtSignal(str)

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setDockNestingEnabled(True)
        self.setAnimated(False)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        self.panels: dict[str, Panel] = {}
        self.docks: dict[str, QDockWidget] = {}
        # Kept for later: a worker thread's garbage collection must never delete a Qt object.
        self._made: dict[str, tuple[Panel, QDockWidget]] = {}
        self._settings = settings
        self._grid: Grid = ()
        self._unsized = False

    def use(self, grid: Grid) -> None:
        if grid == self._grid:
            return
        self.remember()
        self._grid = grid
        self._arrange()
        stored = self._settings.value(self._key)
        if isinstance(stored, QByteArray) and self.restoreState(stored):
            self._unsized = False

    def reset(self) -> None:
        self._settings.remove(self._key)
        self._arrange()

    def remember(self) -> None:
        if self._grid and not self._unsized:
            self._settings.setValue(self._key, self.saveState())

    def present(self, view: View | None) -> None:
        """A panel that cannot be seen is not drawn, unless it is being listened to."""
        if self._unsized and self.isVisible():
            self._size()
        for panel in self.panels.values():
            if not panel.visibleRegion().isEmpty() or getattr(panel, "speaker", None):
                panel.present(view)
            elif panel.view and panel.view.session is not (view and view.session):
                panel.present(None)

    def toggles(self) -> list[QAction]:
        return [action for dock in self.docks.values() if (action := dock.toggleViewAction())]

    def shut_down(self) -> None:
        self.remember()
        for panel, _ in self._made.values():
            panel.shut_down()

    @property
    def _key(self) -> str:
        return f"layouts/{zlib.crc32(repr(self._grid).encode()):08x}"

    def _arrange(self) -> None:
        names = [name for row in self._grid for _, place in row for name in place]
        for name in [name for name in self.docks if name not in names]:
            self._remove(name)
        for dock in self.docks.values():
            dock.setFloating(False)
            self.removeDockWidget(dock)
        docks = {name: self.docks.get(name) or self._add(name) for name in names}
        for row in self._grid:
            self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, docks[row[0][1][0]])
        for row in self._grid:
            for (_, before), (_, after) in itertools.pairwise(row):
                self.splitDockWidget(docks[before[0]], docks[after[0]], Qt.Orientation.Horizontal)
            for _, place in row:
                for name in place[1:]:
                    self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, docks[name])
                    self.tabifyDockWidget(docks[place[0]], docks[name])
        for dock in docks.values():
            dock.show()
        self._unsized = True

    def _size(self) -> None:
        """Shares can be given out only once the window has its real size."""
        self._unsized = False
        for row in self._grid:
            firsts = [self.docks[place[0]] for _, place in row]
            for dock in firsts:
                dock.raise_()
            total = sum(share for share, _ in row)
            widths = [self.width() * share // total for share, _ in row]
            self.resizeDocks(firsts, widths, Qt.Orientation.Horizontal)
        firsts = [self.docks[row[0][1][0]] for row in self._grid]
        heights = [self.height() // len(firsts)] * len(firsts)
        self.resizeDocks(firsts, heights, Qt.Orientation.Vertical)

    def _add(self, name: str) -> QDockWidget:
        if name not in self._made:
            panel = PANELS[name]()
            panel.changed.connect(self.changed)
            panel.refused.connect(self.refused)
            dock = QDockWidget(panel.title, self)
            dock.setObjectName(name)
            dock.setWidget(panel)
            self._made[name] = panel, dock
        self.panels[name], self.docks[name] = self._made[name]
        return self.docks[name]

    def _remove(self, name: str) -> None:
        self.panels.pop(name).present(None)
        dock = self.docks.pop(name)
        dock.setFloating(False)
        self.removeDockWidget(dock)
