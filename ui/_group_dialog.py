"""Asks what to compare sessions by, before their report is made."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QDialog, QWidget

from analysis import InputError
from ui import _file_dialogs as files
from ui import _widgets as w

_PAIRINGS = {
    None: "Paired, if the animals' names are the same",
    False: "Not paired: each group has its own animals",
}
_SHEETS = "Tables (*.csv *.tsv *.txt *.xlsx)"


class GroupDialog(QDialog):
    def __init__(
        self, parent: QWidget, sessions: Sequence[Path], report: Callable[..., Any]
    ) -> None:
        """`report` is called with the sessions, and the options of `analyze`."""
        super().__init__(parent)
        self.setWindowTitle("Compare groups")
        self._sessions, self._report = sessions, report
        self._sheet: Path | None = None
        self.by = w.Choices(lambda: None, "What the sessions, or their trials, differ in", 44)
        self.pairing = w.Choices(lambda: None, "Whether one animal can be in two groups", 44)
        self.pairing.offer(_PAIRINGS)
        self.sheet = w.button(
            "Choose…",
            self._choose_sheet,
            "A table with a row for each animal: its name, and columns such as genotype",
        )
        self.said = w.label(role="muted", wrap=True)
        self.make = w.button("Make the report", self._make, role="primary")
        self.make.setDefault(True)
        rows = {"Compare by": self.by, "Sheet of animals": self.sheet, "Pairing": self.pairing}
        ends = w.row(None, w.button("Cancel", self.reject), self.make)
        self.setLayout(w.column(w.form(rows), self.said, ends, margins=16, spacing=12))
        self.use_sheet(None)

    def use_sheet(self, sheet: Path | None) -> None:
        from rig._analyze import differences

        try:
            found = differences(self._sessions, sheet)
        except InputError as error:
            self.said.setText(str(error))
        else:
            self._sheet = sheet
            self.sheet.setText(sheet.name.replace("&", "&&") if sheet else "Choose…")
            self.by.offer({name: f"{name}: {values}" for name, values in found.items()})
            self.said.setText(
                f"{w.counted(len(self._sessions), 'session')}. "
                + "They differ in nothing that was noted. " * (not found)
                + "A sheet of animals adds what was learned later, such as genotypes."
            )
        self.make.setEnabled(self.by.count() > 0)

    def _choose_sheet(self) -> None:
        if sheet := files.choose_file(
            self, "Choose a sheet of animals", self._sessions[0].parent, _SHEETS
        ):
            self.use_sheet(sheet)

    def _make(self) -> None:
        self.accept()
        options = {"by": [self.by.value], "animals": self._sheet, "paired": self.pairing.value}
        self._report(self._sessions, **options)
