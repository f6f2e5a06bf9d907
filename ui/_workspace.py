"""The dockable panels. Each set of them remembers its own layout."""

import itertools
import time
import zlib

from PyQt6.QtCore import QByteArray, QEvent, QSettings, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QApplication, QDockWidget, QMainWindow, QTabWidget, QWidget

from rig._contracts import Grid
from ui._model import View
from ui._panels import Panel, make_panel
from ui._widgets import column, empty

_AREA = Qt.DockWidgetArea.LeftDockWidgetArea
_MEASURE_EVERY_S = 0.25  # Sooner than a hand gets from a dock's edge to the window's.


class Workspace(QWidget):
    changed = pyqtSignal(str, object, arguments=["key", "value"])
    refused = pyqtSignal(str, arguments=["reason"])

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.setLayout(layout := column())
        self.panels: dict[str, Panel] = {}
        self.docks: dict[str, QDockWidget] = {}
        # Kept for later: a worker thread's garbage collection must never delete a plot.
        self._made: dict[str, Panel] = {}
        self._layout, self._settings = layout, settings
        self._grid: Grid = ()
        self._unsized = False
        self._sizes: dict[QDockWidget, QSize] = {}
        self._whole = QSize()
        self._measure_at = 0.0

    def use(self, grid: Grid) -> None:
        if grid == self._grid:
            return
        self.remember()
        self._grid = grid
        self._arrange()
        stored = self._settings.value(self._key)
        if isinstance(stored, QByteArray) and self._area.restoreState(stored):
            self._unsized = False

    def reset(self) -> None:
        self._settings.remove(self._key)
        self._arrange()

    def remember(self) -> None:
        if self._grid and not self._unsized:
            self._settings.setValue(self._key, self._area.saveState())

    def present(self, view: View | None) -> None:
        """A panel that cannot be seen is not drawn, unless it is being listened to."""
        if self._grid and self._area.isVisible():
            if self._unsized:
                self._size()
            if self._area.size() != self._whole or time.monotonic() > self._measure_at:
                self._keep_shares()
        for panel in self.panels.values():
            if not panel.visibleRegion().isEmpty() or getattr(panel, "speaker", None):
                panel.present(view)
            elif panel.view and panel.view.session is not (view and view.session):
                panel.present(None)

    def toggles(self) -> list[QAction]:
        return [action for dock in self.docks.values() if (action := dock.toggleViewAction())]

    def shut_down(self) -> None:
        self.remember()
        for panel in self._made.values():
            panel.shut_down()

    @property
    def _key(self) -> str:
        return f"layouts/{zlib.crc32(repr(self._grid).encode()):08x}"

    def _arrange(self) -> None:
        """In a new area, because Qt remembers the places of docks that have been removed."""
        for panel in self.panels.values():
            panel.present(None)
            QWidget.setParent(panel, self)
            panel.hide()
        for dock in self.docks.values():
            dock.hide()
        empty(self._layout)
        self.panels, self.docks, self._sizes = {}, {}, {}
        area = self._area = QMainWindow(self, Qt.WindowType.Widget)
        area.setWindowFlags(Qt.WindowType.Widget)
        area.setDockNestingEnabled(True)
        area.setAnimated(False)
        area.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        docks = {name: self._add(name) for row in self._grid for _, place in row for name in place}
        for row in self._grid:
            area.addDockWidget(_AREA, docks[row[0][1][0]])
        for row in self._grid:
            for (_, before), (_, after) in itertools.pairwise(row):
                area.splitDockWidget(docks[before[0]], docks[after[0]], Qt.Orientation.Horizontal)
            for _, place in row:
                for name in place[1:]:
                    area.addDockWidget(_AREA, docks[name])
                    area.tabifyDockWidget(docks[place[0]], docks[name])
        self._layout.addWidget(area)
        area.show()
        self._unsized = True

    def _size(self) -> None:
        """Shares can be given out only once the window has its real size."""
        self._unsized, self._measure_at = False, 0.0
        self._layout.activate()
        for row in self._grid:
            firsts = [self.docks[place[0]] for _, place in row]
            for dock in firsts:
                dock.raise_()
            total = sum(share for share, _ in row)
            widths = [self.width() * share // total for share, _ in row]
            self._area.resizeDocks(firsts, widths, Qt.Orientation.Horizontal)
        firsts = [self.docks[row[0][1][0]] for row in self._grid]
        heights = [self.height() // len(firsts)] * len(firsts)
        self._area.resizeDocks(firsts, heights, Qt.Orientation.Vertical)
        QApplication.sendPostedEvents(self._area, QEvent.Type.LayoutRequest)

    def _keep_shares(self) -> None:
        """Left to itself, Qt gives all of a larger window to the first panel of each row."""
        whole, self._measure_at = self._area.size(), time.monotonic() + _MEASURE_EVERY_S
        if self._sizes and whole != self._whole:
            for orientation, length in (
                (Qt.Orientation.Horizontal, QSize.width),
                (Qt.Orientation.Vertical, QSize.height),
            ):
                scale = length(whole) / length(self._whole)
                lengths = [round(scale * length(size)) for size in self._sizes.values()]
                self._area.resizeDocks(list(self._sizes), lengths, orientation)
            QApplication.sendPostedEvents(self._area, QEvent.Type.LayoutRequest)
        seen = (
            d for d in self.docks.values() if not (d.isFloating() or d.visibleRegion().isEmpty())
        )
        self._sizes, self._whole = {dock: dock.size() for dock in seen}, whole

    def _add(self, name: str) -> QDockWidget:
        if name not in self._made:
            self._made[name] = make_panel(name)
            self._made[name].changed.connect(self.changed)
            self._made[name].refused.connect(self.refused)
        panel = self.panels[name] = self._made[name]
        dock = self.docks[name] = QDockWidget(panel.title, self._area)
        dock.setObjectName(name)
        dock.setWidget(panel)
        panel.show()
        return dock
