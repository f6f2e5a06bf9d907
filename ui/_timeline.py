"""A session from end to end: its trials, bouts and notes, and the cursor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PyQt6.QtWidgets import QWidget

from ui import _theme as theme
from ui._widgets import clock_text, sure

_MARGIN_PX = 6
_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600)


@dataclass(frozen=True)
class Marks:
    """Spans of one colour, between two heights given as shares of the bar."""

    colour: str
    spans_s: Sequence[tuple[float, float]]
    top: float = 0.0
    bottom: float = 1.0


class Timeline(QWidget):
    sought = pyqtSignal(float, arguments=["time_s"])

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(2 * self.fontMetrics().height() + 6)
        self.setMinimumWidth(120)
        self.setAccessibleName("Timeline")
        self.length_s, self.cursor_s = 0.0, 0.0
        self._marks: Sequence[Marks] = ()
        self._drawn: QPixmap | None = None

    def show_marks(self, length_s: float, marks: Sequence[Marks]) -> None:
        self.length_s, self._marks, self._drawn = length_s, marks, None
        self.update()

    def show_cursor(self, time_s: float) -> None:
        if round(self.x_of(time_s)) != round(self.x_of(self.cursor_s)):
            self.update()
        self.cursor_s = time_s

    def x_of(self, time_s: float) -> float:
        share = min(time_s / self.length_s, 1.0) if self.length_s > 0 else 0.0
        return _MARGIN_PX + share * (self.width() - 2 * _MARGIN_PX)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        share = (sure(event).position().x() - _MARGIN_PX) / (self.width() - 2 * _MARGIN_PX)
        self.sought.emit(share * self.length_s)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        self.mousePressEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._drawn = None

    def paintEvent(self, event: QPaintEvent | None) -> None:
        self._drawn = self._drawn or self._draw()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._drawn)
            if self.length_s > 0:
                cursor = QRectF(round(self.x_of(self.cursor_s)) - 1, 0, 3, self._bar_px + 4)
                painter.fillRect(cursor, Qt.GlobalColor.white)

    @property
    def _bar_px(self) -> int:
        return self.height() - self.fontMetrics().height() - 4

    def _draw(self) -> QPixmap:
        drawn = QPixmap(self.size() * self.devicePixelRatio())
        drawn.setDevicePixelRatio(self.devicePixelRatio())
        drawn.fill(Qt.GlobalColor.transparent)
        bar_px, width_px = self._bar_px, self.width() - 2 * _MARGIN_PX
        with QPainter(drawn) as painter:
            painter.fillRect(_MARGIN_PX, 2, width_px, bar_px, QColor(theme.BACKGROUND))
            for marks in self._marks:
                top, height = 2 + marks.top * bar_px, (marks.bottom - marks.top) * bar_px
                shares = np.reshape(marks.spans_s, (-1, 2)) / max(self.length_s, 1e-9)
                edges = _MARGIN_PX + (np.nan_to_num(shares).clip(0, 1) * width_px).astype(int)
                colour = QColor(marks.colour)
                for left, right in set(map(tuple, edges.tolist())):
                    painter.fillRect(left, int(top), max(right - left - 1, 1), int(height), colour)
            if self.length_s > 0:
                self._draw_times(painter)
        return drawn

    def _draw_times(self, painter: QPainter) -> None:
        painter.setFont(self.font())
        painter.setPen(QColor(theme.MUTED))
        metrics = self.fontMetrics()
        room_px = metrics.horizontalAdvance("0:00:00") + 24
        least_s = self.length_s * room_px / self.width()
        step_s = next((s for s in _STEPS_S if s >= least_s), 3600 * math.ceil(least_s / 3600))
        for number in range(int(self.length_s / step_s) + 1):
            text, x = clock_text(number * step_s, int(step_s < 1)), self.x_of(number * step_s)
            painter.drawLine(QPointF(x, self._bar_px + 2), QPointF(x, self._bar_px + 7))
            if x + 3 + metrics.horizontalAdvance(text) < self.width():
                painter.drawText(QPointF(x + 3, self.height() - metrics.descent()), text)
