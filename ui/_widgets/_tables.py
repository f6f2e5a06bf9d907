"""Read-only tables."""

from collections.abc import Callable, Sequence

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
)

from ui._widgets._labels import set_tip
from ui._widgets._sure import sure


def table(headings: Sequence[str], stretch: int) -> QTableWidget:
    """Read-only, and chosen by the row. Column `stretch` takes the spare width."""
    made = QTableWidget(0, len(headings))
    made.setHorizontalHeaderLabels(headings)
    made.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    made.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    made.setShowGrid(False)
    made.setWordWrap(False)
    made.setTabKeyNavigation(False)
    made.setAlternatingRowColors(True)
    sure(made.verticalHeader()).hide()
    sure(made.verticalHeader()).setDefaultSectionSize(made.fontMetrics().height() + 9)
    header = sure(made.horizontalHeader())
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    header.setHighlightSections(False)
    header.setMinimumSectionSize(24)
    header.setSectionResizeMode(stretch, QHeaderView.ResizeMode.Stretch)
    return made


def keep_at_end(made: QTableWidget, when: Callable[[], object]) -> None:
    """Keeps the newest row in sight, unless the operator has scrolled away from it."""
    bar, end = sure(made.verticalScrollBar()), 0

    def resized(_: int, new_end: int) -> None:
        nonlocal end
        if when() and bar.value() >= end - 1:
            bar.setValue(new_end)
        end = new_end

    bar.rangeChanged.connect(resized)


def fill(made: QTableWidget, rows: Sequence[Sequence[str]]) -> None:
    """Touches only the cells that have changed, so the selection and the scrolling stay."""
    with QSignalBlocker(made):
        made.setRowCount(len(rows))
        for number, texts in enumerate(rows):
            for place, text in enumerate(texts):
                if not (item := made.item(number, place)):
                    made.setItem(number, place, item := QTableWidgetItem())
                if item.text() != text:
                    item.setText(text)
                    set_tip(item, text)
