"""The session's trials and notes, and what can be done with it afterwards."""

import functools
from collections.abc import Hashable

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QCheckBox, QHeaderView, QTableWidgetItem, QWidget

from rig._session import Session
from ui import _theme as theme
from ui import _widgets as w
from ui._model import axes_of, happenings, is_spoiled, trial_condition, trial_result, varied_factors
from ui._recording_commands import FORMAT_NAMES, Library

_BAD = 3  # The column.
_LISTED = 2000  # The latest trials.


class Notebook(QWidget):
    def __init__(self, library: Library) -> None:
        super().__init__()
        self._library, self._commands, self._model = library, library.commands, library.model
        self._stamp: Hashable = None
        self._starts_s: list[float] = []
        self._times_s: list[float] = []
        self.animal = w.Elided("muted")
        self.new_cell = w.button("New cell", self._commands.new_cell, "Ctrl+N", "small")
        self.trials = w.table(("#", "Condition", "Result", "Bad"), 1)
        self.log = w.table(("Time", "Notes and events"), 1)
        self.log.setWordWrap(True)
        w.sure(self.log.verticalHeader()).setSectionResizeMode(
            QHeaderView.ResizeMode.ResizeToContents
        )
        for made, place, sample in (
            (self.trials, 0, "180"),
            (self.trials, 2, "0.0000 s"),
            (self.trials, _BAD, "Bad"),
            (self.log, 0, "0:00:00"),
        ):
            made.setColumnWidth(place, self.fontMetrics().horizontalAdvance(sample) + 14)
        for made in (self.trials, self.log):
            w.keep_at_end(made, lambda: self._model.plan and self._model.plan.mode == "run")
        self.trials.itemChanged.connect(self._marked)
        self.trials.cellClicked.connect(self._trial_clicked)
        self.log.cellClicked.connect(lambda number, _: self._seek(self._times_s[number]))
        self.note = w.entry(
            hint="Type a note, then Enter", tip="It is stored with its time (Ctrl+M)"
        )
        self.note.returnPressed.connect(self._add_note)
        self.pool = QCheckBox()
        w.set_tip(self.pool, "Results and Focus take in the runs of the same day and kind")
        self.pool.clicked.connect(lambda on: setattr(self._commands, "pooling", on))
        exports = {name: functools.partial(library.export, to) for to, name in FORMAT_NAMES.items()}
        self.export = w.menu_button("Export", exports, "Write this session in another format")
        self.report = w.button("Report", self._report, "Analyse it, with any that are pooled")
        self.folder = w.button("Folder", library.reveal, "Show this session's files")
        layout = w.column(
            w.row(self.animal, self.new_cell),
            *(self.trials, self.log, self.note, self.pool),
            w.row(self.export, self.report, self.folder),
            margins=8,
        )
        layout.setStretchFactor(self.trials, 3)
        layout.setStretchFactor(self.log, 2)
        self.setLayout(layout)

    def refresh(self) -> None:
        model, library = self._model, self._library
        session = model.session if model.mode != "preview" else None
        kept = session is not None and not model.unsaved
        self.note.setEnabled(kept)
        self.folder.setEnabled(kept)
        self.export.setEnabled(bool(library.shown))
        self.report.setEnabled(bool(library.shown))
        self.new_cell.setVisible(bool(session and "spikes" in session.streams))
        self.new_cell.setEnabled(self._commands.can_start)
        self.pool.setText(f"Pool with the day's others ({len(library.others)})")
        self.pool.setChecked(self._commands.pooling)
        logs = (len(session.log("events")), len(session.log("annotations"))) if session else ()
        if (stamp := (session and session.path, logs, model.active)) != self._stamp:
            self._stamp = stamp
            self._show(session)

    def _show(self, session: Session | None) -> None:
        animal = session.manifest["animal"] if session else {}
        details = [f"cell {text}" if key == "cell" else str(text) for key, text in animal.items()]
        self.animal.setText(
            ", ".join(details) or "No details of the animal" if session else "No session yet"
        )
        trials = session.trials[-_LISTED:] if session else []
        factors = (varied_factors(session) or axes_of(session).factors[1:]) if session else []
        results = axes_of(session).headline if session else []
        under_way = self._model.active
        rows = [
            (
                str(t["trial"]),
                trial_condition(t, factors),
                trial_result(t, results, under_way=under_way),
                "",
            )
            for t in trials
        ]
        self._starts_s = [trial["start_s"] for trial in trials]
        w.fill(self.trials, rows)
        with QSignalBlocker(self.trials):
            for number, trial in enumerate(trials):
                state = Qt.CheckState.Checked if trial["excluded"] else Qt.CheckState.Unchecked
                w.sure(self.trials.item(number, _BAD)).setCheckState(state)
                colour = theme.ERROR if is_spoiled(trial) else theme.TEXT
                w.sure(self.trials.item(number, 2)).setForeground(QColor(colour))
        listed = happenings(session) if session else []
        self._times_s = [time_s for time_s, _ in listed]
        w.fill(self.log, [(w.clock_text(time_s), text) for time_s, text in listed])

    def _marked(self, item: QTableWidgetItem) -> None:
        number = int(w.sure(self.trials.item(item.row(), 0)).text())
        self._commands.mark_trial(number, item.checkState() == Qt.CheckState.Checked)
        self._stamp = None  # The box goes back if that was refused.

    def _trial_clicked(self, number: int, place: int) -> None:
        if place != _BAD:
            self._seek(self._starts_s[number])

    def _seek(self, time_s: float) -> None:
        if self._model.session and not self._model.live:
            self._model.playback.seek(self._model.session, time_s)

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self._commands.add_note(text)
            if self._commands.notices.level != "refusal":
                self.note.clear()
                self.refresh()
                self.log.scrollToBottom()

    def _report(self) -> None:
        library = self._library
        library.report([*library.shown, *(library.others if self._commands.pooling else ())])
