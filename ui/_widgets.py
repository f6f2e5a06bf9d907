"""Small widgets and layouts. Every one shows its text as plain text."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from PyQt6.QtCore import QEvent, QSignalBlocker, Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

Thing = TypeVar("Thing")
Part = QWidget | QLayout | None  # None is stretch.


def sure(thing: Thing | None) -> Thing:
    """For the many things that Qt always has, and its type hints say it may not."""
    assert thing is not None
    return thing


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


def button(text: str, action: Callable[[], object], tip: str = "", role: str = "") -> QPushButton:
    made = QPushButton(text.replace("&", "&&"))
    made.setProperty("role", role)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # Space must not press the last one clicked.
    made.clicked.connect(lambda: action())
    set_tip(made, tip)
    return made


def menu_button(
    text: str, actions: Mapping[str, Callable[[], object]], tip: str = ""
) -> QPushButton:
    made = button(text, bool, tip, "menu")
    menu = QMenu(made)
    for name, action in actions.items():
        sure(menu.addAction(name)).triggered.connect(lambda _, action=action: action())
    made.setMenu(menu)
    return made


def entry(typed: Callable[[str], object] = bool, hint: str = "", tip: str = "") -> QLineEdit:
    """`typed` is called when the user changes the text, and not when the program does."""
    made = QLineEdit()
    made.setPlaceholderText(hint)
    made.setMaxLength(2000)
    made.textEdited.connect(typed)
    set_tip(made, tip)
    return made


def set_text(line: QLineEdit, text: str) -> None:
    if text != line.text():
        line.setText(text)
        line.setCursorPosition(0)


def form(rows: Mapping[str, QWidget]) -> QFormLayout:
    made = QFormLayout()
    made.setContentsMargins(0, 0, 0, 0)
    made.setVerticalSpacing(4)
    made.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, widget in rows.items():
        made.addRow(label(name, "muted"), widget)
        widget.setAccessibleName(name)
    return made


class Choices(QComboBox):
    """`action` is called when the user chooses, and not when the program does."""

    def __init__(self, action: Callable[[], object], tip: str = "", width: int = 0) -> None:
        super().__init__()
        self.activated.connect(lambda: action())
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        policy = QComboBox.SizeAdjustPolicy
        self.setSizeAdjustPolicy(
            policy.AdjustToMinimumContentsLengthWithIcon if width else policy.AdjustToContents
        )
        self.setMinimumContentsLength(width)
        self.setMaximumWidth(16_777_215 if width else 220)
        self._options: list[tuple[Any, str]] = []
        set_tip(self, tip)

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][0] if self._options else None

    def offer(self, options: Mapping[Any, str], value: Any = ...) -> None:
        """Keeps the present choice, if it is still offered and no `value` is given."""
        value = self.value if value is ... else value
        with QSignalBlocker(self):
            if list(options.items()) != self._options:
                self._options = list(options.items())
                self.clear()
                self.addItems(options.values())
            self.setCurrentIndex(list(options).index(value) if value in options else 0)

    def select(self, value: Any) -> None:
        self.offer(dict(self._options), value)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        sure(event).ignore()  # Scrolling a form must not change what is in it.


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


def clock_text(time_s: float, decimals: int = 0) -> str:
    minutes, seconds = divmod(round(max(time_s, 0), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02d}:{tail}" if hours else f"{minutes}:{tail}"


def duration_text(duration_s: float) -> str:
    hours, minutes = divmod(round(duration_s / 60), 60)
    if duration_s < 90:
        return f"{max(duration_s, 0):.0f} s"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.3g} MB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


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
