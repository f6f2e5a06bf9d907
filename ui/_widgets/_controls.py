"""Buttons, entries and lists of choices."""

from collections.abc import Callable, Mapping
from typing import Any

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QMenu,
    QPushButton,
)

from ui._widgets._labels import set_tip
from ui._widgets._sure import sure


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
