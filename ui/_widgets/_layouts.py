"""Rows, columns, forms and scrolling areas."""

from collections.abc import Iterable, Mapping

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ui._widgets._labels import Elided, label
from ui._widgets._sure import sure

Part = QWidget | QLayout | None  # None is stretch.


def tabs(pages: Mapping[str, QWidget]) -> QTabWidget:
    made = QTabWidget()
    sure(made.tabBar()).setFocusPolicy(Qt.FocusPolicy.NoFocus)
    sure(made.tabBar()).setDrawBase(False)
    for name, page in pages.items():
        made.addTab(page, name)
    return made


def form(rows: Mapping[str, QWidget]) -> QFormLayout:
    made = QFormLayout()
    made.setContentsMargins(0, 0, 0, 0)
    made.setVerticalSpacing(4)
    made.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, widget in rows.items():
        made.addRow(label(name, "muted"), widget)
        widget.setAccessibleName(name)
    return made


def row(*parts: Part, margins: int = 0, spacing: int = 6) -> QBoxLayout:
    return _fill(QHBoxLayout(), parts, margins, spacing)


def column(*parts: Part, margins: int = 0, spacing: int = 6) -> QBoxLayout:
    return _fill(QVBoxLayout(), parts, margins, spacing)


def boxed(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


class _Tall(QWidget):
    """Left to itself, a scroll area clips wrapped text that nearly fits."""

    def event(self, event: QEvent | None) -> bool:
        handled = super().event(event)
        if sure(event).type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self.setMinimumHeight(max(self.heightForWidth(self.width()), 0))
        return handled


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(body := _Tall())
    body.setLayout(layout)
    return area


def split(direction: Qt.Orientation, shares: Mapping[QWidget, int]) -> QSplitter:
    made = QSplitter(direction)
    made.setChildrenCollapsible(False)
    for widget in shares:
        made.addWidget(widget)
    made.setSizes([1000 * share for share in shares.values()])
    return made


def empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def _fill(layout: QBoxLayout, parts: Iterable[Part], margins: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margins, margins, margins, margins)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part, int(isinstance(part, Elided)))
    return layout
