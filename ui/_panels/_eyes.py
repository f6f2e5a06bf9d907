"""Each eye's angle, with saccades, and the vergence, with convergences."""

import numpy as np

from rig._session import between, overlapping
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._base import Panel
from ui._widgets import Elided, counted


class EyesPanel(Panel):
    name = "eyes"
    title = "Eyes"
    hint = "Each eye's angle appears here, with saccades and convergence marked."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self._key = plots.Key(canvas)
        self.angle_plot = plots.add_plot(canvas, None, "Angle (°)", 1)
        self.vergence_plot = plots.add_plot(canvas, "", "Vergence (°)", 2)
        canvas.ci.layout.setRowSpacing(1, 8)
        canvas.ci.layout.setRowStretchFactor(1, 5)
        canvas.ci.layout.setRowStretchFactor(2, 5)
        self.left = plots.add_curve(self.angle_plot, theme.SKY)
        self.right = plots.add_curve(self.angle_plot, theme.ORANGE)
        self.saccades = plots.add_dots(self.angle_plot, theme.GREEN, "t", 8)
        self.vergence = plots.add_curve(self.vergence_plot, theme.TEXT)
        self.converged = plots.add_curve(self.vergence_plot, theme.PURPLE, 3)
        for plot in (self.angle_plot, self.vergence_plot):
            plots.add_cursor(plot)
        self.caption, self.span = Elided("muted"), plots.Span(self.redraw, plots.TRACE_SPANS_S, 10)
        self.arrange(canvas, self.caption, self.span)

    def draw(self, view: View) -> None:
        session, now_s = view.session, view.time_s
        span_s = self.span.frame(view, self.angle_plot, self.vergence_plot)
        rows = between(session.array("eyes"), *span_s)
        curves = {"left_deg": self.left, "right_deg": self.right, "vergence_deg": self.vergence}
        for name, curve in curves.items():
            plots.set_trace(curve, rows["time_s"] - now_s, rows[name])
        plots.fit_y(self.angle_plot, self.left.yData, self.right.yData, at_least=(-20, 20))
        plots.fit_y(self.vergence_plot, self.vergence.yData, at_least=(0, 60))
        saccades, convergences = session.array("saccades"), session.array("convergences")
        times_s = between(saccades, *span_s)["time_s"] - now_s
        low, high = self.angle_plot.viewRange()[1]
        self.saccades.place(times_s, np.full(len(times_s), high - 0.06 * (high - low)))
        held = overlapping(convergences, *span_s)
        level = held["threshold_deg"]
        plots.set_segments(
            self.converged, held["start_s"] - now_s, level, held["end_s"] - now_s, level
        )
        self._key.name(
            ("―", theme.SKY, "left"),
            ("―", theme.ORANGE, "right"),
            ("▼", theme.GREEN, "saccade"),
            ("▬", theme.PURPLE, "converged"),
        )
        found = counted(len(saccades), "saccade"), counted(len(convergences), "convergence")
        self.caption.setText("{}, {}.  Up is clockwise".format(*found))
