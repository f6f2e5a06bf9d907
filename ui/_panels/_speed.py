"""The speed at which the stimulus was displayed."""

from rig._session import between
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._scrolling import ScrollingPanel


class SpeedPanel(ScrollingPanel):
    name = "speed"
    title = "Stimulus speed"
    hint = "The speed that was displayed appears here."

    def __init__(self) -> None:
        super().__init__()
        self.lay_out("Speed (mm/s)")
        self.speed = plots.add_curve(self.plot, theme.GREEN)

    def draw(self, view: View) -> None:
        rows = between(view.session.array("display"), *self.span.frame(view, self.plot))
        plots.set_trace(self.speed, rows["time_s"] - view.time_s, rows["speed_mm_s"])
        plots.fit_y(self.plot, self.speed.yData, at_least=(0, 10))
