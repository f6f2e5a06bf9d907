"""Plots as the panels use them."""

import html
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QGraphicsItem

from rig._session import Rows, envelope
from ui import _theme as theme
from ui._marks import Bars, Curve, Dots
from ui._model import View
from ui._widgets import Choices

_CACHED = QGraphicsItem.CacheMode.DeviceCoordinateCache
_EMPTY = QGraphicsItem.GraphicsItemFlag.ItemHasNoContents  # Spares calls into Python.
_HOLD_S = 1.5  # For the loop to answer a dragged value, before the mark goes back.
_BEHIND = 0.7  # The share of a replay's traces that lies before the cursor.
TRACE_SPANS_S = (0.5, 1, 2, 5, 10, 30, 60)


def canvas() -> Any:
    made = pg.GraphicsLayoutWidget()
    made.ci.setContentsMargins(2, 4, 16, 2)
    made.ci.setSpacing(4)
    made.ci.setFlag(_EMPTY)
    made.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
    return made


def add_plot(on: Any, x: str | None, y: str, row: int = 0, column: int = 0) -> Any:
    """With no `x`, the plot shares the axis of the one below it."""
    plot = on.addPlot(row, column, enableMenu=False)
    plot.setFlag(_EMPTY)
    plot.hideButtons()
    plot.setMouseEnabled(False, False)
    plot.disableAutoRange()
    for side, text in (("bottom", x), ("left", y)):
        plot.getAxis(side).enableAutoSIPrefix(False)
        plot.getAxis(side).setStyle(maxTickLevel=1, tickLength=3)
        plot.getAxis(side).setCacheMode(_CACHED)
        name_axis(plot, side, text or "")
    plot.getAxis("left").setWidth(3.7 * on.fontMetrics().height())
    plot.getAxis("bottom").setStyle(showValues=x is not None, hideOverlappingLabels=False)
    return plot


def name_axis(plot: Any, side: str, text: str) -> None:
    if plot.getAxis(side).labelText != html.escape(text):
        plot.setLabel(side, html.escape(text))


def pen(colour: str, width: float = 1, *, dashed: bool = False) -> Any:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return pg.mkPen(colour, width=width, style=style)


def tint(colour: str, opacity: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


def add_curve(
    plot: Any, colour: str, width: float = 1, *, dashed: bool = False, fill: QColor | None = None
) -> Curve:
    return Curve(plot, pen(colour, width, dashed=dashed), fill)


def add_dots(plot: Any, colour: str, symbol: str = "o", size: int = 7) -> Dots:
    return Dots(plot, colour, symbol, size)


def add_bars(plot: Any, colour: str, opacity: float, share: float = 1.0) -> Bars:
    return Bars(plot, tint(colour, opacity), share)


def add_handle(box: Any, name: str) -> Any:
    """A named point on a picture, which can be dragged."""
    handle = pg.TargetItem(
        size=15,
        symbol="o",
        pen=pen(theme.YELLOW, 2),
        hoverPen=pen("white", 2),
        brush=(0, 0, 0, 90),
        label=name,
        labelOpts={"color": theme.YELLOW, "fill": (0, 0, 0, 170), "offset": (10, 18)},
    )
    handle.label().textItem.setCacheMode(_CACHED)
    handle.setCursor(Qt.CursorShape.SizeAllCursor)
    box.addItem(handle, ignoreBounds=True)
    return handle


def set_trace(curve: Curve, x: Rows, y: Rows) -> None:
    """Thins a trace to what the plot's pixels can show."""
    curve.setData(*envelope(x, y, max(int(curve.box.width()), 200)))


def set_segments(curve: Curve, x0: Any, y0: Any, x1: Any, y1: Any) -> None:
    if not (len(x0) or len(curve.xData)):
        return
    x0, y0, x1, y1 = np.broadcast_arrays(x0, y0, x1, y1)
    x, y = (np.column_stack(pair).ravel().astype(float) for pair in ((x0, x1), (y0, y1)))
    curve.setData(x, y, connect="pairs")


def set_rows(curve: Curve, x: Rows, rows: Any) -> None:
    """Several traces over the same `x`, as one curve."""
    apart = np.column_stack([np.reshape(rows, (-1, len(x))), np.full(len(rows), np.nan)])
    curve.setData(np.tile(np.append(x, 0), len(rows)), apart.ravel())


def set_x(plot: Any, low: float, high: float) -> None:
    if plot.viewRange()[0] != [low, high]:
        plot.setXRange(low, high, padding=0)


def fit_y(plot: Any, *values: Any, at_least: Sequence[float] = ()) -> None:
    """Follows the data in steps: an axis that moves at every frame is slow and hard to read."""
    every = np.concatenate([np.ravel(part) for part in (*values, at_least)])
    if not len(every := every[np.isfinite(every)]):
        return
    low, high = float(every.min()), float(every.max())
    span = high - low or abs(high) or 1.0
    shown_low, shown_high = plot.viewRange()[1]
    if low < shown_low or high > shown_high or span < 0.55 * (shown_high - shown_low):
        plot.setYRange(low - (0.15 if low else 0.04) * span, high + 0.18 * span, padding=0)


class Span(Choices):
    """How much time a panel's traces show."""

    def __init__(
        self, action: Callable[[], object], spans_s: Sequence[float], span_s: float
    ) -> None:
        super().__init__(action, "The time that is shown")
        self.offer({s: f"{s:g} s" if s >= 1 else f"{1e3 * s:g} ms" for s in spans_s}, span_s)

    def frame(self, view: View, *plots: Any) -> tuple[float, float]:
        """Sets the plots' time axis, which counts from now. Returns the session times in it."""
        low_s = -self.value * (1.0 if view.live else _BEHIND)
        for plot in plots:
            set_x(plot, low_s, low_s + self.value)
        name_axis(plots[-1], "bottom", "Time from now (s)" if view.live else "Time from cursor (s)")
        return view.time_s + low_s, view.time_s + low_s + self.value


def add_cursor(plot: Any) -> None:
    add_bars(plot, theme.FAINT, 1).place([0], [0])


class Held:
    """Keeps a dragged mark where the user left it, until the session has had time to agree."""

    def __init__(self) -> None:
        self._until = 0.0

    def hold(self) -> None:
        self._until = time.monotonic() + _HOLD_S

    def __bool__(self) -> bool:
        return time.monotonic() < self._until


class Threshold:
    """A level that can be dragged. `action` gets the new one."""

    def __init__(self, plot: Any, action: Callable[[float], object]) -> None:
        self.held = Held()
        self.line = pg.InfiniteLine(
            angle=0,
            movable=True,
            pen=pen(theme.YELLOW, dashed=True),
            hoverPen=pen(theme.YELLOW, 3),
            label="threshold",
            labelOpts={
                "position": 0.01,
                "color": theme.YELLOW,
                "fill": tint(theme.BACKGROUND, 0.8),
            },
        )
        self.line.setCursor(Qt.CursorShape.SizeVerCursor)
        self.line.setZValue(10)
        self.line.label.textItem.setCacheMode(_CACHED)
        self.line.sigPositionChangeFinished.connect(lambda: self._dropped(action))
        plot.addItem(self.line, ignoreBounds=True)

    def show(self, level: float | None) -> None:
        self.line.setVisible(level is not None)
        if level is not None and not (self.line.moving or self.held):
            if level != self.line.value():
                self.line.setValue(level)
            anchors = [(0, int(level > 0))] * 2  # The name goes on the side away from the noise.
            if self.line.label.anchors != anchors:
                self.line.label.anchors = anchors
                self.line.label.updatePosition()

    def _dropped(self, action: Callable[[float], object]) -> None:
        self.held.hold()
        action(float(f"{self.line.value():.3g}"))


class Key(pg.GraphicsWidget):  # type: ignore[misc]
    """A legend in a row above a plot, where it covers no data. An empty one takes no room."""

    def __init__(self, on: Any, columns: int = 1) -> None:
        super().__init__()
        on.addItem(self, 0, 0, colspan=columns)
        self._font, self._metrics = on.font(), on.fontMetrics()
        self.entries: tuple[tuple[str, str, str], ...] = ()
        self.setFixedHeight(0)
        self.setCacheMode(_CACHED)

    def name(self, *entries: tuple[str, str, str]) -> None:
        """Each entry is a symbol, its colour and its meaning."""
        if entries != self.entries:
            self.entries = entries
            self.setFixedHeight(self._metrics.height() * bool(entries))
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        pieces = [
            piece
            for symbol, colour, meaning in self.entries
            for piece in ((f"   {symbol} ", colour), (meaning, theme.MUTED))
        ]
        width = sum(self._metrics.horizontalAdvance(text) for text, _ in pieces)
        scale = min(self.width() / max(width, 1), 1.0)  # A long one shrinks to fit.
        painter.setFont(self._font)
        painter.translate(self.width() - scale * width, 0)
        painter.scale(scale, scale)
        for text, colour in pieces:
            painter.setPen(QColor(colour))
            painter.drawText(0, self._metrics.ascent(), text)
            painter.translate(self._metrics.horizontalAdvance(text), 0)
