"""Checking the rig, and calibrating it step by step."""

import functools
from typing import TYPE_CHECKING, Any

from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QGridLayout, QHeaderView, QLabel, QPushButton, QWidget

from analysis import InputError
from rig._config import doubts
from rig._setup.calibrate import KINDS, calibrate, obstacle
from ui import _theme as theme
from ui import _widgets as w
from ui._calibration_guide import Guide
from ui._jobs import Job
from ui._model import Dialogue
from ui._run_commands import Commands, command

if TYPE_CHECKING:
    from rig._contracts import Check

_VERDICTS = {
    "ok": ("✓ ok", theme.GREEN),
    "warning": ("! look", theme.ORANGE),
    "failed": ("✗ failed", theme.ERROR),
}
_ABOUT_CHECKS = (
    "Opens each device of the chosen rig for a moment, and checks its rates and the disk against "
    "the chosen protocol. Nothing moves."
)


class RigPage(QWidget):
    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._commands, self.notices = commands, commands.notices
        self._found: list[Check] = []
        self._calibrating: Job | None = None
        self._possible: set[str] = set()
        self.check = w.button("Check the rig", self._examine, role="primary")
        self.checks = w.table(("Result", "What", "Finding"), 2)
        self.checks.setWordWrap(True)
        fitted = QHeaderView.ResizeMode.ResizeToContents
        w.sure(self.checks.verticalHeader()).setSectionResizeMode(fitted)
        self.verdict = w.label(role="title")
        self.starts: dict[str, QPushButton] = {}
        self.states: dict[str, QLabel] = {}
        kinds = QGridLayout()
        for place, (kind, (title, *_)) in enumerate(KINDS.items()):
            self.starts[kind] = w.button(title, functools.partial(self._calibrate, kind))
            self.states[kind] = w.label(role="muted", wrap=True)
            kinds.addWidget(self.starts[kind], place, 0)
            kinds.addWidget(self.states[kind], place, 1)
        kinds.setColumnStretch(1, 1)
        self.guide = Guide(commands.stop)
        about = w.label(_ABOUT_CHECKS, "muted", wrap=True)
        left = w.column(w.label("Check", "heading"), about, w.row(self.check, self.verdict, None))
        left.addWidget(self.checks, 1)
        right = w.column(w.label("Calibrate", "heading"), kinds)
        right.addWidget(self.guide, 1)
        layout = w.row(left, right, margins=8, spacing=20)
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self._stale, self._rig_file = True, commands.model.choice.rig_file
        commands.chosen.connect(lambda: setattr(self, "_stale", True))

    def refresh(self) -> None:
        commands = self._commands
        if self._stale:
            self._stale = False
            self._show_calibrations()
        self.check.setEnabled(commands.can_start)
        for kind, start in self.starts.items():
            start.setEnabled(commands.can_start and kind in self._possible)
        if self._calibrating and self._calibrating not in commands.jobs.jobs:
            job, self._calibrating = self._calibrating, None
            if job.error:
                why = "Cancelled." if job.cancel.is_set() else str(job.error)
                self.guide.conclude(f"{why} Nothing was stored.", passed=False)
        if len(found := list(self._found)) != self.checks.rowCount():
            w.fill(self.checks, [(_VERDICTS[c.status][0], c.subject, c.message) for c in found])
            for place, check in enumerate(found):
                w.sure(self.checks.item(place, 0)).setForeground(QColor(_VERDICTS[check.status][1]))

    def _show_calibrations(self) -> None:
        choice = self._commands.model.choice
        if choice.rig_file != self._rig_file:
            self._rig_file, self._found = choice.rig_file, []
            self.verdict.clear()
        try:
            rig = choice.load_rig()
        except InputError as error:
            said, self._possible = dict.fromkeys(KINDS, str(error)), set()
        else:
            said = {kind: obstacle(kind, rig) or "" for kind in KINDS}
            self._possible = {kind for kind in KINDS if not said[kind]}
            for kind in self._possible:
                stored = rig.calibration.get(kind)
                when = str(stored.get("written"))[:16].replace("T", " ") if stored else ""
                said[kind] = f"{when}: {stored.get('message')}" if stored else "Not calibrated."
            for doubt in doubts(rig.calibration, rig.config, dict.fromkeys(rig.config.devices)):
                said[doubt.kind] = doubt.message
        for kind, text in said.items():
            self.states[kind].setText(text)

    @command
    def _examine(self) -> None:
        from rig._setup.doctor import examine

        found: list[Check] = []
        protocol, rig = self._commands.model.choice.load()

        def work(job: Job) -> Any:
            def keep(check: "Check") -> None:
                found.append(check)
                job.progress()

            return examine(rig, protocol, keep)

        def finished(checks: list["Check"]) -> None:
            failed, warned = (sum(c.status == s for c in checks) for s in ("failed", "warning"))
            ready = "Not ready" if failed else "Ready"
            self.verdict.setText(f"{ready}: {failed} failed, {warned} to look at")

        self._commands.use_devices("Checking the rig", work, finished)
        self._found = found
        self.verdict.clear()
        self.refresh()

    @command
    def _calibrate(self, kind: str) -> None:
        rig, dialogue = self._commands.model.choice.load_rig(), Dialogue()

        def work(job: Job) -> dict[str, Any]:
            dialogue.check = job.progress
            return calibrate(kind, rig, dialogue)

        def finished(result: dict[str, Any]) -> None:
            stored = " It is stored, and goes into every session." * bool(result["stored"])
            self.guide.conclude(result["message"] + stored, passed=result["passed"])
            for key in result["settings"] if result["stored"] else ():
                self._commands.model.choice.tuning.pop(key, None)
            self._commands.reconsider()

        self._calibrating = self._commands.use_devices("Calibrating", work, finished)
        self.guide.begin(KINDS[kind][0], dialogue)
        self.refresh()
