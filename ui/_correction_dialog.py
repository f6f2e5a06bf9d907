"""Corrects what the notebook says of the animal, in one session or several."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QDialog, QLineEdit, QWidget

from analysis import InputError
from rig._session import ANIMAL_FIELDS, open_session
from ui import _widgets as w
from ui._model import Entry


class CorrectionDialog(QDialog):
    """Only the fields that are typed in change, so each session keeps its own in the others."""

    def __init__(self, parent: QWidget, entries: Sequence[Entry]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correct the notebook")
        self._entries = entries
        self._typed: dict[str, str] = {}
        self.fields = {key: self._entry(key) for key in ANIMAL_FIELDS}
        self.reason = w.entry(hint="as in: genotyped afterwards")
        self.reason.setMinimumWidth(self.fontMetrics().averageCharWidth() * 48)
        self.said = w.label(
            f"{w.counted(len(entries), 'session')}. Each change is logged with the value before "
            "it. Reports and exports made from now on use the new one.",
            "muted",
            wrap=True,
        )
        self.save = w.button("Correct", self._save, role="primary")
        self.save.setDefault(True)
        rows = {ANIMAL_FIELDS[key]: line for key, line in self.fields.items()}
        ends = w.row(None, w.button("Cancel", self.reject), self.save)
        form = w.form({**rows, "Reason": self.reason})
        self.setLayout(w.column(form, self.said, ends, margins=16, spacing=12))

    def _entry(self, key: str) -> QLineEdit:
        values = {dict(entry.notebook).get(key, "") for entry in self._entries}
        line = w.entry(lambda text: self._typed.update({key: text}))
        if len(values) == 1:
            w.set_text(line, values.pop())
        else:
            line.setPlaceholderText("differs; kept unless you type here")
        return line

    def _save(self) -> None:
        typed = {k: v for k, v in self._typed.items() if v or not self.fields[k].placeholderText()}
        try:
            for session in [open_session(entry.path) for entry in self._entries]:
                session.correct_animal(typed, self.reason.text().strip())
        except InputError as error:
            self.said.setText(str(error))
            w.set_role(self.said, "error")
        else:
            self.accept()
