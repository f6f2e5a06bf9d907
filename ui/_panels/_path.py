"""Where a fixed larva has swum to in its virtual world."""

import numpy as np

from rig._session import between, latest
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._base import Panel
from ui._widgets import Elided

_SPAN_S, _MOST_POINTS = 60.0, 3000


class PathPanel(Panel):
    name = "path"
    title = "Virtual path"
    hint = "The larva's path through its virtual world appears here once it swims."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self.plot = plots.add_plot(canvas, "x (mm)", "y (mm)")
        self.plot.setAspectLocked(True)
        self.path = plots.add_curve(self.plot, theme.SKY)
        self.heading = plots.add_curve(self.plot, theme.ORANGE, 2)
        self.larva = plots.add_dots(self.plot, theme.ORANGE)
        self.caption = Elided("muted")
        self.arrange(canvas, self.caption)

    def draw(self, view: View) -> None:
        now = latest(view.session, "path", view.time_s)
        if now is None or now["time_s"] > view.time_s:
            self.say(self.hint)
            return
        rows = between(view.session.array("path"), now["time_s"] - _SPAN_S, now["time_s"])
        rows = rows[:: -(1 + len(rows) // _MOST_POINTS)]
        x, y = np.array(rows["x_mm"]), np.array(rows["y_mm"])
        reach_mm = 0.6 * max(np.ptp(x), np.ptp(y), 20)
        nose = 0.15 * reach_mm * np.exp(1j * np.radians(now["heading_deg"])) * np.arange(2)
        self.path.setData(x, y)
        self.heading.setData(x[0] + nose.real, y[0] + nose.imag)
        self.larva.place(x[:1], y[:1])
        ranges = [(v.min() + v.max()) / 2 + np.array([-reach_mm, reach_mm]) for v in (x, y)]
        self.plot.setRange(xRange=ranges[0], yRange=ranges[1], padding=0)
        turned = (
            f"{abs(now['heading_deg']):.0f}° to the {'left' if now['heading_deg'] > 0 else 'right'}"
        )
        self.caption.setText(f"The last minute.  In all it has turned {turned}")
