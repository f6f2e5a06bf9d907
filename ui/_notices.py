"""Messages and questions, in a bar. A dialog would put the stop button out of reach."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame

from ui import _theme as theme
from ui._widgets import button, empty, label, row, set_tip

Actions = Mapping[str, Callable[[], object]]

_LOOKS = {  # From the least to the most urgent.
    "info": ("", "#14302a", theme.GREEN),
    "warning": ("Warning", "#3a2e10", theme.ORANGE),
    "fault": ("Fault", "#431a1a", theme.ERROR),
    "refusal": ("Cannot do that", "#431a1a", theme.ERROR),
    "question": ("", "#15374d", theme.SKY),
}
_MAX_CHARACTERS = 500


@dataclass(frozen=True)
class _Message:
    level: str
    text: str
    actions: Actions = field(default_factory=dict)
    dismiss: str = "Dismiss"


class NoticeBar(QFrame):
    """Keeps the latest message of each level, and shows the most urgent."""

    def __init__(self) -> None:
        super().__init__()
        self._messages: dict[str, _Message] = {}
        self.level: str | None = None
        self._framing: _Message | None = None
        self._word = label(role="title")
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._buttons = row()
        layout = row(self._word, self.text, self._buttons, spacing=10)
        layout.setStretch(1, 1)
        layout.setContentsMargins(12, 5, 8, 5)
        self.setLayout(layout)
        self.hide()

    def say(
        self, level: str, text: str, actions: Actions | None = None, dismiss: str = "Dismiss"
    ) -> None:
        if level == "info":  # It answers what was just done, so nothing older may hide it.
            self._messages = {k: m for k, m in self._messages.items() if k == "question"}
        self._messages[level] = _Message(level, text, actions or {}, dismiss)
        self._show()

    def clear(self, *levels: str) -> None:
        for level in levels or _LOOKS:
            self._messages.pop(level, None)
        self._show()

    def _show(self) -> None:
        self.level = next((level for level in reversed(_LOOKS) if level in self._messages), None)
        self.setVisible(self.level is not None)
        if self.level is None:
            self.text.clear()
            return
        message = self._messages[self.level]
        text = " ".join(message.text.split())
        self.text.setText(text[:_MAX_CHARACTERS] + "…" * (len(text) > _MAX_CHARACTERS))
        set_tip(self.text, text if len(text) > _MAX_CHARACTERS else "")
        # A stream of warnings must not take a button away between its press and its release.
        if (framing := replace(message, text="")) != self._framing:
            self._framing = framing
            self._frame(message)

    def _frame(self, message: _Message) -> None:
        word, ground, edge = _LOOKS[message.level]
        self.setStyleSheet(f"NoticeBar {{ background: {ground}; border-left: 4px solid {edge}; }}")
        self._word.setText(word)
        self._word.setVisible(bool(word))
        empty(self._buttons)
        for name, action in message.actions.items():
            self._buttons.addWidget(button(name, functools.partial(self._act, action)))
        self._buttons.addWidget(
            button(message.dismiss, functools.partial(self.clear, message.level))
        )

    def _act(self, action: Callable[[], object]) -> None:
        self.clear("question")
        action()
