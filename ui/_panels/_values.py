"""The named numbers of a user's own tracker."""

from rig._session import between
from rig._trackers.own import value_names
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._scrolling import ScrollingPanel
from ui._widgets import Choices


class ValuesPanel(ScrollingPanel):
    name = "values"
    title = "Tracker"
    hint = "Your tracker's values appear here."
    live_hz = None  # It may be the trace that the experiment is about.

    def __init__(self) -> None:
        super().__init__()
        self.value = Choices(self.redraw, "The value to plot")
        self.lay_out("", self.value)
        self.trace = plots.add_curve(self.plot, theme.SKY)

    def begin(self, view: View) -> None:
        self.value.offer({name: name for name in value_names(view.session.array(self.subject))})

    def draw(self, view: View) -> None:
        name = self.value.value
        rows = between(view.session.array(self.subject), *self.span.frame(view, self.plot))
        plots.set_trace(self.trace, rows["time_s"] - view.time_s, rows[name])
        plots.name_axis(self.plot, "left", name)
        plots.fit_y(self.plot, self.trace.yData)
        self.caption.setText(view.session.columns(self.subject).get(name, ""))
