"""The findings of a check, as they come."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QHeaderView

from ui import _theme as theme
from ui import _widgets as w
from ui._jobs import Job

if TYPE_CHECKING:
    from rig._contracts import Check

_VERDICTS = {
    "ok": ("✓ ok", theme.GREEN),
    "warning": ("! look", theme.ORANGE),
    "failed": ("✗ failed", theme.ERROR),
}


class Findings:
    def __init__(self) -> None:
        self.table = w.table(("Result", "What", "Finding"), 2)
        self.table.setWordWrap(True)
        fitted = QHeaderView.ResizeMode.ResizeToContents
        w.sure(self.table.verticalHeader()).setSectionResizeMode(fitted)
        for column in (0, 1):
            w.sure(self.table.horizontalHeader()).setSectionResizeMode(column, fitted)
        self.verdict = w.label(role="title")
        self._found: list[Check] = []

    def clear(self) -> None:
        self._found = []
        self.verdict.clear()
        self.refresh()

    def begin(self) -> Callable[[Job, "Check"], None]:
        """Returns what a job calls with each finding."""
        self.clear()
        found = self._found

        def keep(job: Job, check: "Check") -> None:
            found.append(check)
            job.progress()

        return keep

    def conclude(self, checks: list["Check"]) -> None:
        if checks == self._found:  # Or else something else is shown by now.
            failed, warned = (sum(c.status == s for c in checks) for s in ("failed", "warning"))
            ready = "Not ready" if failed else "Ready"
            self.verdict.setText(f"{ready}: {failed} failed, {warned} to look at")

    def refresh(self) -> None:
        if len(found := list(self._found)) != self.table.rowCount():
            w.fill(self.table, [(_VERDICTS[c.status][0], c.subject, c.message) for c in found])
            for place, check in enumerate(found):
                w.sure(self.table.item(place, 0)).setForeground(QColor(_VERDICTS[check.status][1]))
