"""Editing the rig, checking it, and calibrating it step by step."""

import functools
from collections.abc import Collection
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QGridLayout, QLabel, QPushButton, QStackedLayout, QWidget

from analysis import InputError
from rig._config import doubts
from rig._contracts import LoadedRig
from rig._setup.calibrate import KINDS, calibrate, obstacle
from ui import _widgets as w
from ui._calibration_guide import Guide
from ui._check_table import Findings
from ui._jobs import Job
from ui._model import Dialogue, RigDraft
from ui._rig_editor import RigEditor
from ui._run_commands import Commands, command

_ABOUT_CHECKS = (
    "Opens each device of the chosen rig for a moment, and checks its rates and the disk against "
    "the chosen protocol. Nothing moves."
)


class RigPage(QWidget):
    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._commands, self.notices = commands, commands.notices
        self._missing: list[str] = []  # Calibrations that the rig still needs.
        self._calibrating: Job | None = None
        self._possible: set[str] = set()
        self.check = w.button("Check the rig", self._examine, role="primary")
        self._findings, self.editor = Findings(), RigEditor(commands, self._edited)
        self.checks, self.verdict = self._findings.table, self._findings.verdict
        self._name = w.Elided("title")
        edit = w.button("Edit this rig", self.edit_rig, "Add, find and test its devices")
        new = w.button("New rig", lambda: self.edit_rig(new=True), "Start from bare devices")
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
        left = w.column(w.row(self._name, edit, new), w.label("Check", "heading"), about)
        left.addLayout(w.row(self.check, self.verdict, None))
        left.addWidget(self.checks, 1)
        right = w.column(w.label("Calibrate", "heading"), kinds)
        right.addWidget(self.guide, 1)
        layout = w.row(left, right, margins=8, spacing=20)
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(w.boxed(layout))
        self._stack.addWidget(self.editor)
        self._stale, self._rig_file = True, commands.model.choice.rig_file
        commands.chosen.connect(lambda: setattr(self, "_stale", True))

    @property
    def editing(self) -> bool:
        return self._stack.currentWidget() is self.editor

    @command
    def edit_rig(self, *, new: bool = False) -> None:
        """An edit that is under way goes on."""
        if not self.editing:
            self.editor.begin(RigDraft(None if new else self._commands.model.choice.rig_file))
            self._stack.setCurrentWidget(self.editor)

    def refresh(self) -> None:
        commands = self._commands
        self.editor.refresh()
        self._findings.refresh()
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

    def _edited(self, saved: Path | None = None, changed: Collection[str] = ()) -> None:
        """What was adjusted in a preview stays, unless the edit may have outdated it."""
        self._stack.setCurrentIndex(0)
        if saved is None:
            return
        choice = self._commands.model.choice
        tuning, video = choice.tuning, choice.video
        outdated = {"camera", "cameras", "daq", *(key.partition(".")[0] for key in tuning)}
        same = saved == choice.rig_file and outdated.isdisjoint(changed)
        self._findings.clear()
        self._commands.choose_rig(saved)
        if same:
            choice.tuning, choice.video = tuning, None if "video" in changed else video
            self._commands.reconsider()
        undone = " What was adjusted in the preview is undone." * bool(tuning and not same)
        self._lead_on(f"Saved the rig as {saved}.{undone}")

    def _lead_on(self, done: str) -> None:
        """To the next calibration that is missing, and after the last to the check."""
        self._show_calibrations()
        if titles := [KINDS[kind][0] for kind in self._missing]:
            start = {"Calibrate": functools.partial(self._calibrate, self._missing[0])}
            self.notices.say("info", f"{done} Still to calibrate: {'; '.join(titles)}.", start)
        else:
            self.notices.say("info", f"{done} No calibration is missing.", {"Check": self._examine})

    def _show_calibrations(self) -> None:
        choice = self._commands.model.choice
        if choice.rig_file != self._rig_file:
            self._rig_file = choice.rig_file
            self._findings.clear()
        self._name.setText(choice.rig_file.stem)
        self._missing = []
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
            doubted = [*doubts(rig.calibration, rig.config, dict.fromkeys(rig.config.devices))]
            said |= {doubt.kind: doubt.message for doubt in doubted}
            valid = rig.calibration.keys() - {doubt.kind for doubt in doubted}
            self._missing = [k for k in KINDS if k in self._possible - valid and _helps(k, rig)]
            self._missing.sort(key=lambda kind: kind == "camera")  # No run depends on that one.
        for kind, text in said.items():
            self.states[kind].setText(text)
            w.set_role(self.starts[kind], "primary" * (kind in self._missing[:1]))

    @command
    def _examine(self) -> None:
        from rig._setup.doctor import examine

        protocol, rig = self._commands.model.choice.load()
        keep = self._findings.begin()
        self._commands.use_devices(
            "Checking the rig",
            lambda job: examine(rig, protocol, functools.partial(keep, job)),
            self._findings.conclude,
        )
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
            if result["stored"]:
                self._lead_on(f"{KINDS[kind][0]} is calibrated.")

        self._calibrating = self._commands.use_devices("Calibrating", work, finished)
        self.notices.clear("info")
        self.guide.begin(KINDS[kind][0], dialogue)
        self.refresh()


def _helps(kind: str, rig: LoadedRig) -> bool:
    """Whether it would be stored, and has what it measures with."""
    if kind == "registration" and "fish" not in rig.config.trackers:
        return False  # Only stimuli that follow free fish need it, and their protocols ask for it.
    real = not any(rig.config.devices[device].simulated for device in KINDS[kind][1])
    return real and (kind != "delay" or bool(getattr(rig.config.projector, "photodiode", None)))
