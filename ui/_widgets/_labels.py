"""Labels and tips, which show their text as plain text."""

import html
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QLabel,
    QSizePolicy,
    QWidget,
)

from ui._widgets._sure import sure


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    made.setIndent(0)
    if wrap:  # Or else one long path would widen the window.
        made.setMinimumWidth(40)
    return made


class Elided(QLabel):
    """One line that gives way to its neighbours. The tooltip has all of it."""

    def __init__(
        self, role: str = "", mode: Qt.TextElideMode = Qt.TextElideMode.ElideRight
    ) -> None:
        super().__init__(" ")
        self._mode, self._text = mode, ""
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def text(self) -> str:
        return self._text

    def setText(self, text: str | None) -> None:
        """QLabel's own would lay out the whole window again, for each new figure."""
        if (text := text or "") != self._text:
            self._text = text
            self.setAccessibleName(text)
            set_tip(self, text)
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        line = " ".join(self.text().split())
        shown = self.fontMetrics().elidedText(line, self._mode, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), shown)


def set_tip(thing: Any, text: str) -> None:
    thing.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")


def set_role(widget: QWidget, role: str) -> None:
    if widget.property("role") != role:
        widget.setProperty("role", role)
        sure(widget.style()).polish(widget)
