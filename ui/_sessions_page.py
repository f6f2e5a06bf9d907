"""The stored sessions."""

import functools
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from analysis import InputError
from rig._files import home
from rig._session import ANIMAL_FIELDS
from ui import _file_dialogs as files
from ui import _widgets as w
from ui._correction_dialog import CorrectionDialog
from ui._group_dialog import GroupDialog
from ui._jobs import Job
from ui._model import Entry, catalogue
from ui._recording_commands import FORMAT_NAMES, Library
from ui._session_filter import matches

_HEADINGS = (
    *("Started", "Protocol", "Animal", "Cell", "Source", "Trials", "Length"),
    *("Genotype", "Age", "Sex", "Ending"),
)
_FILTER_TIP = (
    'Words are looked for everywhere. genotype=wt, age="6 dpf" and sex!=F compare a whole field.'
)
_WIDEST_PX = 260


class Browser(QWidget):
    def __init__(self, library: Library) -> None:
        super().__init__()
        self._library, self._commands = library, library.commands
        self._chosen_folder: Path | None = None
        self._entries: list[Entry] = []
        self._listing: Job | None = None
        self.listed: list[Entry] = []
        self._misread = ""  # What is wrong with the filter.
        self._where = w.Elided("muted")
        self.filter = w.entry(lambda _: self._show(), "Filter: words, or genotype=wt", _FILTER_TIP)
        self.filter.setFixedWidth(self.fontMetrics().averageCharWidth() * 48)
        self._elsewhere = w.button("Another folder…", self._choose_folder)
        self.table = w.table(_HEADINGS, len(_HEADINGS) - 1)
        self.table.itemSelectionChanged.connect(self.refresh)
        self.table.itemActivated.connect(lambda: self._open())
        self.open = w.button("Replay", self._open, "Show it in the panels", "primary")
        self.resume = w.button(
            "Resume",
            lambda: self._commands.resume(self._paths()[0]),
            "Run the trials that it did not reach, in a new session",
        )
        exports = {name: functools.partial(self._export, to) for to, name in FORMAT_NAMES.items()}
        self.export = w.menu_button(
            "Export", exports, "Write each chosen session in another format"
        )
        self.report = w.button(
            "Report", lambda: library.report(self._paths()), "Analyse the chosen sessions together"
        )
        self.compare = w.button(
            "Compare…", self._compare, "A report that compares groups, such as genotypes"
        )
        self.correct = w.button("Correct…", self._correct, "Change what is noted of the animal")
        self.reveal = w.button("Folder", lambda: library.reveal(self._paths()[0]), "Show its files")
        self.count = w.Elided("muted")
        top = w.row(self.filter, self._where, self._elsewhere, w.button("Refresh", self.reload))
        buttons = self.open, self.resume, self.export, self.report, self.compare, self.correct
        bottom = w.row(*buttons, self.reveal, self.count)
        self.setLayout(w.column(top, self.table, bottom, margins=8))

    @property
    def folder(self) -> Path:
        forecast = self._commands.forecast
        return self._chosen_folder or (forecast.sessions_dir if forecast else home() / "sessions")

    def showEvent(self, event: QShowEvent | None) -> None:
        self.reload()

    def reload(self) -> None:
        folder = self.folder
        folders = [folder] if self._chosen_folder else {folder, (home() / "sessions").resolve()}
        self._where.setText(str(folder))

        def keep(entries: list[Entry]) -> None:
            if job is self._listing:
                self._entries, self._listing = entries, None
                self._show()

        job = self._listing = self._commands.jobs.start(
            "Listing sessions", lambda job: catalogue(folders, job.progress), keep
        )

    def refresh(self) -> None:
        chosen, free = self._chosen(), self._commands.can_start
        self._elsewhere.setEnabled(free)
        self.open.setEnabled(free and len(chosen) == 1)
        self.resume.setEnabled(free and len(chosen) == 1 and chosen[0].resumable)
        self.reveal.setEnabled(len(chosen) == 1)
        self.export.setEnabled(free and bool(chosen))
        self.report.setEnabled(free and bool(chosen))
        self.compare.setEnabled(free and bool(chosen))
        self.correct.setEnabled(bool(chosen))
        said = f"{w.counted(len(self.listed), 'session')}. Ctrl or Shift chooses several."
        said = self._misread or said
        self.count.setText(said if self._entries else "No sessions here yet. Each run makes one.")

    def _show(self) -> None:
        query, model = self.filter.text(), self._commands.model
        recording = model.plan.folder if model.plan and model.active else None
        rows = {entry: _row(entry, entry.path == recording) for entry in self._entries}
        try:
            listed = [entry for entry, row in rows.items() if matches(query, _fields(entry, row))]
            self._misread = ""
        except InputError as error:
            listed, self._misread = [], str(error)
        if [entry.path for entry in listed] != [entry.path for entry in self.listed]:
            self.table.clearSelection()
        self.listed = listed
        w.fill(self.table, [rows[entry] for entry in listed])
        for place in range(len(_HEADINGS) - 1):
            self.table.resizeColumnToContents(place)
            self.table.setColumnWidth(place, min(self.table.columnWidth(place) + 24, _WIDEST_PX))
        self.refresh()

    def _chosen(self) -> list[Entry]:
        rows = w.sure(self.table.selectionModel()).selectedRows()
        return [self.listed[index.row()] for index in rows]

    def _paths(self) -> list[Path]:
        return [entry.path for entry in self._chosen()]

    def _open(self) -> None:
        for path in self._paths()[:1]:
            self._library.open(path)

    def _export(self, to: str) -> None:
        self._library.export(to, self._paths())

    def _compare(self) -> None:
        dialog = GroupDialog(self, self._paths(), self._library.report)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _correct(self) -> None:
        dialog = CorrectionDialog(self, self._chosen())
        dialog.finished.connect(self.reload)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _choose_folder(self) -> None:
        if folder := files.choose_folder(self, "Choose a folder of sessions", self.folder):
            self._chosen_folder = folder
            self.reload()


def _row(entry: Entry, recording: bool) -> tuple[str, ...]:
    ending = (
        "being recorded" if recording else ": ".join(filter(None, (entry.status, entry.message)))
    )
    facts = entry.created, entry.protocol, entry.animal, entry.cell, entry.source
    noted = (dict(entry.notebook).get(key, "") for key in ("genotype", "age", "sex"))
    return *facts, str(entry.trials), w.clock_text(entry.duration_s), *noted, ending


def _fields(entry: Entry, row: tuple[str, ...]) -> dict[str, str]:
    noted = {key: dict(entry.notebook).get(key, "") for key in ANIMAL_FIELDS if key != "id"}
    return dict(zip(map(str.casefold, _HEADINGS), row, strict=True)) | noted
