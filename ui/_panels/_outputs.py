"""The levels of the named outputs."""

import numpy as np

from rig._session import between
from rig._stations import LEVELS, output_names
from ui import _plots as plots
from ui import _theme as theme
from ui._marks import Curve
from ui._model import View
from ui._panels._scrolling import ScrollingPanel

_LANE = 1.25  # From one output's zero to the next one's.


class OutputsPanel(ScrollingPanel):
    name = "outputs"
    title = "Outputs"
    hint = "Each light or valve appears here, from off to full scale."

    def __init__(self) -> None:
        super().__init__()
        self.lay_out("")
        self.traces: list[Curve] = []
        self._names: list[str] = []

    def begin(self, view: View) -> None:
        self._names = names = output_names(view.session)
        for trace in self.traces:
            trace.remove()
        colours = (theme.SERIES[n % len(theme.SERIES)] for n in range(len(names)))
        self.traces = [plots.add_curve(self.plot, colour) for colour in colours]
        self.plot.getAxis("left").setTicks([[(n * _LANE + 0.5, v) for n, v in enumerate(names)]])
        self.plot.setYRange(-0.15, _LANE * len(names) - 0.1, padding=0)

    def draw(self, view: View) -> None:
        low_s, high_s = self.span.frame(view, self.plot)
        rows, said = between(view.session.array(LEVELS), -np.inf, high_s), []
        for number, (name, trace) in enumerate(zip(self._names, self.traces, strict=False)):
            own = rows[rows["output"] == number]
            own = own[max(np.searchsorted(own["time_s"], low_s) - 1, 0) :]
            edges_s = np.maximum(np.r_[own["time_s"], min(high_s, view.end_s)], low_s)
            heights = np.repeat(own["level"], 2) + number * _LANE
            plots.set_trace(trace, np.repeat(edges_s, 2)[1:-1] - view.time_s, heights)
            now = own["level"][own["time_s"] <= view.time_s][-1:].sum()
            said.append(f"{name}: {f'ON, {now:.0%}' if now else 'off'}")
        self.caption.setText("    ".join(said))
