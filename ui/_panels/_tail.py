"""The tail's angle and vigour, with the threshold, the bouts and what was not tracked."""

from collections.abc import Hashable

import numpy as np

from rig._session import Rows, between, overlapping, setting_at
from rig._trackers.tail import BOUT_THRESHOLD, bout_types
from ui import _plots as plots
from ui import _theme as theme
from ui._marks import Bars
from ui._model import View
from ui._panels._base import Panel
from ui._widgets import Elided, counted

_SPAN = np.dtype([("start_s", float), ("end_s", float)])


class TailPanel(Panel):
    name = "tail"
    title = "Tail"
    hint = "The tail's angle and vigour appear here, with each bout shaded."

    def __init__(self) -> None:
        super().__init__()
        self.canvas = plots.canvas()
        self._key = plots.Key(self.canvas)
        self.angle_plot = plots.add_plot(self.canvas, None, "Angle (rad)", 1)
        self.vigour_plot = plots.add_plot(self.canvas, "", "Vigour (rad)", 2)
        self.canvas.ci.layout.setRowSpacing(1, 8)
        self.canvas.ci.layout.setRowStretchFactor(1, 4)
        self.canvas.ci.layout.setRowStretchFactor(2, 6)
        self.bouts = plots.add_bars(self.angle_plot, theme.GREEN, 0.3)
        self.struggles = plots.add_bars(self.angle_plot, theme.YELLOW, 0.35)
        self.untracked = plots.add_bars(self.angle_plot, theme.VERMILION, 0.35)
        self.recorded_bouts = plots.add_bars(self.angle_plot, theme.PURPLE, 0.9, 0.08)
        self.angle = plots.add_curve(self.angle_plot, theme.SKY)
        self.vigour = plots.add_curve(self.vigour_plot, theme.ORANGE)
        self.threshold = plots.Threshold(self.vigour_plot, self._dragged)
        self.threshold.line.setBounds((0.001, 10))
        for plot in (self.angle_plot, self.vigour_plot):
            plots.add_cursor(plot)
        self.caption, self.span = Elided("muted"), plots.Span(self.redraw, plots.TRACE_SPANS_S, 10)
        self.arrange(self.canvas, self.caption, self.span)

    def stamp(self, view: View) -> Hashable:
        return super().stamp(view), bool(self.threshold.held)

    def draw(self, view: View) -> None:
        session, now_s = view.session, view.time_s
        start_s, stop_s = self.span.frame(view, self.angle_plot, self.vigour_plot)
        rows = between(session.array("tail"), start_s, stop_s)
        times_s = rows["time_s"] - now_s
        plots.set_trace(self.angle, times_s, rows["angle_rad"])
        plots.set_trace(self.vigour, times_s, rows["vigour_rad"])
        threshold_rad = setting_at(session, BOUT_THRESHOLD, now_s)
        self.threshold.show(threshold_rad)
        plots.fit_y(self.angle_plot, self.angle.yData, at_least=(-0.5, 0.5))
        if not self.threshold.line.moving:
            plots.fit_y(self.vigour_plot, self.vigour.yData, at_least=(0, 2 * threshold_rad))

        bouts, untracked = overlapping(session.array("bouts"), start_s, stop_s), _untracked(rows)
        types = bout_types(session, bouts)
        struggling = np.array([kind == "struggle" for kind in types], bool)
        _set_bars(self.bouts, bouts[~struggling], now_s)
        _set_bars(self.struggles, bouts[struggling], now_s)
        _set_bars(self.untracked, untracked, now_s)
        found = counted(len(session.array("bouts")), "bout")
        key = [("■", theme.YELLOW, "struggle")] * bool(struggling.any())
        key += [("■", theme.VERMILION, "untracked")] * bool(len(untracked))
        self.recorded_bouts.setVisible(view.recorded is not None)
        if view.recorded:
            recorded = overlapping(view.recorded.array("bouts"), start_s, stop_s)
            _set_bars(self.recorded_bouts, recorded, now_s)
            key[:0] = [("■", theme.GREEN, "new bout"), ("▬", theme.PURPLE, "earlier bout")]
            found += f" ({len(view.recorded.array('bouts')):,} earlier)"
        self._key.name(*key)
        self.caption.setText(f"{found}, shaded.  Threshold {threshold_rad:g} rad: drag to change")

    def _dragged(self, threshold_rad: float) -> None:
        self.changed.emit(BOUT_THRESHOLD, threshold_rad)


def _untracked(rows: Rows) -> Rows:
    """Each stretch, from the frame before it to the frame after."""
    if not (lost := np.isnan(rows["angle_rad"])).any():
        return np.empty(0, _SPAN)
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False))
    around = np.clip(edges.reshape(-1, 2) - [1, 0], 0, len(rows) - 1)
    return np.ascontiguousarray(rows["time_s"][around]).view(_SPAN)[:, 0]


def _set_bars(bars: Bars, spans: Rows, now_s: float) -> None:
    bars.place(spans["start_s"] - now_s, spans["end_s"] - now_s)
