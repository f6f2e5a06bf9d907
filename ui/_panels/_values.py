"""The named numbers of a user's own tracker."""

from rig._session import between
from rig._trackers.own import value_names
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._base import Panel
from ui._widgets import Choices, Elided


class ValuesPanel(Panel):
    name = "values"
    title = "Tracker"
    hint = "Your tracker's values appear here."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self._plot = plots.add_plot(canvas, "", "")
        self.trace = plots.add_curve(self._plot, theme.SKY)
        plots.add_cursor(self._plot)
        self.value, self.caption = Choices(self.redraw, "The value to plot"), Elided("muted")
        self.span = plots.Span(self.redraw, plots.TRACE_SPANS_S, 10)
        self.arrange(canvas, self.value, self.caption, self.span)

    def begin(self, view: View) -> None:
        self.value.offer({name: name for name in value_names(view.session.array(self.subject))})

    def draw(self, view: View) -> None:
        name = self.value.value
        rows = between(view.session.array(self.subject), *self.span.frame(view, self._plot))
        plots.set_trace(self.trace, rows["time_s"] - view.time_s, rows[name])
        plots.name_axis(self._plot, "left", name)
        plots.fit_y(self._plot, self.trace.yData)
        self.caption.setText(view.session.columns(self.subject).get(name, ""))
