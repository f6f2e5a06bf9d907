"""Free fish: each one's recent path, and a plate's activity well by well."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QGraphicsEllipseItem, QGraphicsRectItem

from analysis._free import Plate
from rig._session import between
from rig._trackers.fish import layout_of, row_overlay, rows_at
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._base import Panel
from ui._widgets import Elided

_PATH_S, _ACTIVITY_S, _MOST_POINTS = 20.0, 60.0, 6000
_COLOURS = (theme.SKY, theme.ORANGE, theme.GREEN, theme.YELLOW)


class _ArenaPanel(Panel):
    hint = "Free-swimming fish appear here once they are tracked."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self.plot = plots.add_plot(canvas, "", "")
        self.plot.setAspectLocked(True)
        self.plot.invertY(True)
        self.plot.showAxes(False)
        self.caption = Elided("muted")
        self.arrange(canvas, self.caption)


class SwimPanel(_ArenaPanel):
    name = "swim"
    title = "Paths"
    live_hz = 15.0

    def __init__(self) -> None:
        super().__init__()
        self.outlines = plots.add_curve(self.plot, theme.FAINT)
        self.paths = [plots.add_curve(self.plot, colour) for colour in _COLOURS]
        self.bodies = plots.add_curve(self.plot, theme.TEXT)
        self.heads = plots.add_dots(self.plot, theme.TEXT, size=3)

    def draw(self, view: View) -> None:
        layout, now = layout_of(view.session, view.time_s), rows_at(view.session, view.time_s)
        size_px = layout.width_px, layout.height_px
        self.plot.setRange(xRange=(0, size_px[0]), yRange=(0, size_px[1]), padding=0.01)
        if not len(now):
            self.say(self.hint)
            return
        overlay: Any = row_overlay(now, layout)
        # Without a wall, the picture's edge stands in for one.
        edge_px = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]).T * size_px
        self.outlines.setData(*(overlay.outlines_px if layout.plate else edge_px).T)
        self.bodies.setData(*(overlay.lines_px.T if np.isfinite(now["x_px"]).any() else ([], [])))
        self.heads.place(*overlay.dots_px[np.isfinite(overlay.dots_px[:, 0])].T)
        rows = between(view.session.array("fish"), view.time_s - _PATH_S, now["time_s"][0])
        frames = rows[: len(rows) // layout.total * layout.total].reshape(-1, layout.total)
        frames = frames[:: -(1 + frames.size // _MOST_POINTS)]
        for n, curve in enumerate(self.paths):
            own = frames[:, n :: len(self.paths)]
            gap = np.full((1, own.shape[1]), np.nan)
            x, y = (np.vstack([own[name], gap]).T.ravel() for name in ("x_px", "y_px"))
            curve.setData(*((x, y) if np.isfinite(x).any() else ([], [])), connect="finite")
        self.caption.setText(f"The last {_PATH_S:g} s.  {overlay.caption}")


class PlatePanel(_ArenaPanel):
    name = "plate"
    title = "Plate"

    def __init__(self) -> None:
        super().__init__()
        self.labels: list[Any] = []
        self._wells: list[Any] = []
        self._shape: Any = None

    def stamp(self, view: View) -> Hashable:
        return int(view.time_s), view.revision

    def draw(self, view: View) -> None:
        layout, now = layout_of(view.session, view.time_s), rows_at(view.session, view.time_s)
        if not (plate := layout.plate) or not len(now):
            self.say("Each well's activity appears here. Set fish.wells to track a plate.")
            return
        self._lay_out(plate)
        wells, since_s = len(plate.names), view.time_s - _ACTIVITY_S
        bouts = between(view.session.array("fish_bouts"), since_s, view.time_s, "end_s")
        counts = np.bincount(bouts["fish"] // layout.count, minlength=wells)
        seen = np.isfinite(now["x_px"]).reshape(wells, -1).any(axis=1)
        for well, label, count, there in zip(self._wells, self.labels, counts, seen, strict=True):
            well.setBrush(plots.tint(theme.BLUE, count / max(counts.max(), 1)))
            well.setPen(plots.pen(theme.FAINT if there else theme.ORANGE))
            label.setText(
                str(count) if there or count else "–", theme.TEXT if there else theme.ORANGE
            )
        self.caption.setText("Bouts in the last minute.  Orange: no fish is seen")

    def _lay_out(self, plate: Plate) -> None:
        """As the plate is marked, however the camera sees it."""
        names, shape = plate.names, (plate.rows, plate.columns, plate.square)
        if (names, shape) == self._shape:
            return
        self._shape = names, shape
        self.plot.clear()
        kind = QGraphicsRectItem if plate.square else QGraphicsEllipseItem
        places = [divmod(n, plate.columns) for n in range(len(names))]
        self._wells = [kind(x - 0.46, y - 0.46, 0.92, 0.92) for y, x in places]
        self.labels = [pg.TextItem(anchor=(0.5, 0.5)) for _ in names]
        for name, well, label, (y, x) in zip(names, self._wells, self.labels, places, strict=True):
            well.setToolTip(name)
            label.setPos(x, y)
            self.plot.addItem(well)
            self.plot.addItem(label)
        marks: list[tuple[str, float, float, tuple[float, float]]] = []
        marks += [(name[0], -0.55, y, (1, 0.5)) for y, name in enumerate(names[:: plate.columns])]
        marks += [(name[1:], x, -0.45, (0.5, 1)) for x, name in enumerate(names[: plate.columns])]
        for text, across, down, anchor in marks:
            self.plot.addItem(mark := pg.TextItem(text, theme.MUTED, anchor=anchor))
            mark.setPos(across, down)
        low = -0.5 - 0.12 * plate.rows
        ranges = (low, plate.columns - 0.5), (low, plate.rows - 0.5)
        self.plot.setRange(xRange=ranges[0], yRange=ranges[1], padding=0.01)
