"""The pulses on a sync input, such as a microscope's frames."""

import numpy as np

from rig._session import between
from rig._stations import SessionVoltage
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._scrolling import ScrollingPanel
from ui._widgets import Choices


class PulsesPanel(ScrollingPanel):
    name = "pulses"
    title = "Sync pulses"
    hint = "The time between pulses appears here. A missed pulse stands out."

    def __init__(self) -> None:
        super().__init__()
        self.channel = Choices(self.redraw, "The input")
        self.lay_out("Interval (ms)", self.channel, spans_s=(10, 30, 60), span_s=30)
        self.intervals = plots.add_curve(self.plot, theme.GREEN)

    def begin(self, view: View) -> None:
        voltage = SessionVoltage(view.session)
        inputs = [i for i, role in enumerate(voltage.roles) if role != "electrode"]
        inputs.sort(key=lambda index: voltage.roles[index] != "microscope")
        self.channel.offer({index: voltage.channels[index] for index in inputs})

    def draw(self, view: View) -> None:
        edges = between(view.session.array("sync"), *self.span.frame(view, self.plot))
        times_s = edges["time_s"][edges["rising"] & (edges["channel"] == self.channel.value)]
        intervals_ms = 1e3 * np.diff(times_s)
        plots.set_trace(self.intervals, times_s[1:] - view.time_s, intervals_ms)
        plots.fit_y(self.plot, intervals_ms, at_least=(0,))
        self.caption.setText(
            f"{1e3 / np.median(intervals_ms):.2f} pulses a second"
            if len(intervals_ms)
            else "No pulses lately"
        )
