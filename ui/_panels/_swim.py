"""Free fish: each one's recent path, and a plate's activity well by well."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyqtgraph as pg

from rig._session import between
from rig._trackers.fish import Layout, layout_of, row_overlay, rows_at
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
        self.plot = plots.add_plot(canvas, "x (px)", "y (px)")
        self.plot.setAspectLocked(True)
        self.plot.invertY(True)
        self.outlines = plots.add_curve(self.plot, theme.MUTED)
        self.caption = Elided("muted")
        self.arrange(canvas, self.caption)

    def _frame(self, view: View) -> tuple[Layout, Any]:
        layout, now = layout_of(view.session, view.time_s), rows_at(view.session, view.time_s)
        self.plot.setRange(xRange=(0, layout.width_px), yRange=(0, layout.height_px), padding=0)
        return layout, now


class SwimPanel(_ArenaPanel):
    name = "swim"
    title = "Paths"

    def __init__(self) -> None:
        super().__init__()
        self.paths = [plots.add_curve(self.plot, colour) for colour in _COLOURS]
        self.heads = plots.add_dots(self.plot, theme.TEXT, size=5)

    def draw(self, view: View) -> None:
        layout, now = self._frame(view)
        if not len(now):
            self.say(self.hint)
            return
        overlay: Any = row_overlay(now, layout)
        self.outlines.setData(*overlay.lines_px.T, connect="finite")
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

    def stamp(self, view: View) -> Hashable:
        return int(view.time_s), view.revision

    def draw(self, view: View) -> None:
        layout, now = self._frame(view)
        if not (plate := layout.plate) or not len(now):
            self.say("Each well's activity appears here. Set fish.wells to track a plate.")
            return
        self.outlines.setData(*row_overlay(now[:0], layout).lines_px.T, connect="finite")  # type: ignore[union-attr]
        wells = len(plate.names)
        while len(self.labels) < wells:
            self.labels.append(pg.TextItem(anchor=(0.5, 0.5)))
            self.plot.addItem(self.labels[-1])
        bouts = between(
            view.session.array("fish_bouts"), view.time_s - _ACTIVITY_S, view.time_s, "end_s"
        )
        counts = np.bincount(bouts["fish"] // layout.count, minlength=wells)
        present = np.isfinite(now["x_px"]).reshape(wells, -1).any(axis=1) | (counts > 0)
        for n, label in enumerate(self.labels):
            label.setVisible(n < wells)
            if n < wells:
                name = f"{plate.names[n]}: " * (wells <= 24)
                text = f"{name}{counts[n] if present[n] else '–'}"
                label.setText(text, theme.SKY if present[n] else theme.ORANGE)
                label.setPos(plate.centres_px[n].real, plate.centres_px[n].imag)
        self.caption.setText("Bouts in the last minute.  A dash is a well in which no fish is seen")
