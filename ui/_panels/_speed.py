"""The speed at which the stimulus was displayed."""

from rig._session import between
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._base import Panel


class SpeedPanel(Panel):
    name = "speed"
    title = "Stimulus speed"
    hint = "The speed that was displayed appears here."
    live_hz = 15.0

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self._plot = plots.add_plot(canvas, "", "Speed (mm/s)")
        self.speed = plots.add_curve(self._plot, theme.GREEN)
        plots.add_cursor(self._plot)
        self.span = plots.Span(self.redraw, plots.TRACE_SPANS_S, 10)
        self.arrange(canvas, None, self.span)

    def draw(self, view: View) -> None:
        rows = between(view.session.array("display"), *self.span.frame(view, self._plot))
        plots.set_trace(self.speed, rows["time_s"] - view.time_s, rows["speed_mm_s"])
        plots.fit_y(self._plot, self.speed.yData, at_least=(0, 10))
