"""The base of the panels that have one plot against time."""

from collections.abc import Sequence
from typing import ClassVar

from ui import _plots as plots
from ui._panels._base import Panel
from ui._widgets import Elided, Part


class ScrollingPanel(Panel):
    live_hz: ClassVar[float | None] = 15.0  # A trace of 10 s then moves a few pixels at a time.

    def lay_out(
        self,
        y: str,
        *tools: Part,
        spans_s: Sequence[float] = plots.TRACE_SPANS_S,
        span_s: float = 10,
        role: str = "muted",
    ) -> None:
        canvas = plots.canvas()
        self.plot = plots.add_plot(canvas, "", y)
        plots.add_cursor(self.plot)
        self.caption, self.span = Elided(role), plots.Span(self.redraw, spans_s, span_s)
        self.arrange(canvas, *tools, self.caption, self.span)
