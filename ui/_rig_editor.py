"""The rig editor: add a device, find it, test it, and save the file."""

import functools
import re
from collections.abc import Callable

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtGui import QColor, QGuiApplication
from PyQt6.QtWidgets import QListWidget, QWidget

from analysis import InputError
from hardware._cameras import NETWORK_DRIVERS
from hardware._found import Found
from rig._contracts import built_in_trackers
from rig._files import home
from ui import _file_dialogs as files
from ui import _theme as theme
from ui import _widgets as w
from ui._check_table import Findings
from ui._model import (
    GENERAL,
    NAMED,
    SINGLE,
    RigDraft,
    can_be_tested,
    drivers_of,
    finder_for,
    rig_for_test,
    title_of,
    try_out,
)
from ui._rig_form import RigForm
from ui._run_commands import Commands, command

_FIRST = "Press Add for each device of your rig. Then choose its driver, Find it, and Test it."
_ABOUT_TESTS = "Opens this device for a moment, as it is set here. Nothing moves."
_NETWORK = "Asks the maker's library for its cameras, which may broadcast on your network"
_NOTHING = "Nothing was found. Check its cable and power, and that the maker's program shows it."


class RigEditor(QWidget):
    """`closed` gets the file that was saved and the sections that changed, or else nothing."""

    def __init__(self, commands: Commands, closed: Callable[..., object]) -> None:
        super().__init__()
        self._commands, self.notices, self._closed = commands, commands.notices, closed
        self.draft, self.part = RigDraft(), ""
        self._found: dict[str, list[Found]] = {}  # By part.
        self.name, self._where = w.entry(self._name_rig), w.Elided("muted")
        self.save = w.button("Save and use", self.save_as, "Write the file (Ctrl+S)", "primary")
        self.parts = QListWidget()
        self.parts.setSpacing(2)
        self.parts.currentRowChanged.connect(lambda row: self._show(self.draft.parts[row]))
        self.add = w.menu_button("Add", self._additions(), "A device or a tracker")
        self.remove = w.button("Remove", self._remove)
        self._title, self.part_name = w.label(role="title"), w.entry(tip="Its name")
        self.part_name.editingFinished.connect(self._rename)
        self.driver = w.Choices(self._set_driver, "The driver", 12)
        self.find_here = w.button("Find", lambda: self._find(False), "Look on this computer alone")
        self.find_far = w.button("Search the network", lambda: self._find(True), _NETWORK)
        self.found = w.Choices(self._use_found, "What was found", 10)
        self._about, self.problem = (
            w.label(role="muted", wrap=True),
            w.label("", "error", wrap=True),
        )
        self.test, self.findings = w.button("Test", self._test, _ABOUT_TESTS), Findings()
        self._forms = w.column()
        for entry in (self.name, self.part_name):
            entry.setFixedWidth(20 * self.fontMetrics().horizontalAdvance("0"))
        left = w.boxed(w.column(w.row(self.add, self.remove), self.parts))
        left.setFixedWidth(24 * self.fontMetrics().horizontalAdvance("0"))
        finding = w.row(self._title, self.part_name, self.driver, self.find_here, self.find_far)
        finding.addWidget(self.found, 100)
        finding.addStretch(1)
        middle = w.column(finding, self._about, self.problem)
        middle.addWidget(w.scrolling(w.column(self._forms, None)), 1)
        self._testing = w.boxed(w.column(w.row(self.test, self.findings.verdict, None)))
        w.sure(self._testing.layout()).addWidget(self.findings.table)
        body = w.row(left, middle, self._testing, spacing=12)
        body.setStretch(1, 5)
        body.setStretch(2, 3)
        cancel = w.button("Cancel", self._cancel)
        top = w.row(w.label("Rig", "heading"), self.name, self._where, cancel, self.save)
        self.setLayout(w.column(top, body, margins=8, spacing=10))

    def begin(self, draft: RigDraft) -> None:
        self.draft, self._found = draft, {}
        self.name.setText(draft.name)
        self._name_rig(draft.name)
        self._show(draft.parts[0])

    def refresh(self) -> None:
        for button in (self.test, self.find_here, self.find_far, self.save):
            button.setEnabled(self._commands.can_start)
        self.findings.refresh()

    @command
    def save_as(self) -> None:
        if not self._commands.can_start:
            raise InputError("The rig is in use. Save once it has stopped.")
        changed = self.draft.changed_sections
        self._closed(self.draft.save(), changed)

    def _cancel(self) -> None:
        if self.draft.edited:
            discard = {"Discard them": self._closed}
            self.notices.say("question", "The rig's changes are not saved.", discard, "Keep them")
        else:
            self._closed()

    def _name_rig(self, text: str) -> None:
        self.draft.name = text.strip()
        self._where.setText(f"Runs use it once it is saved, as {self.draft.path}")

    def _additions(self) -> dict[str, Callable[[], object]]:
        sections = [*SINGLE, *(s for s in NAMED if drivers_of(s) and s[:-1] not in SINGLE)]
        devices = {title_of(s).removesuffix("s"): functools.partial(self._add, s) for s in sections}
        trackers = {
            f"Tracker: {name}": functools.partial(self._add, "trackers", name)
            for name in built_in_trackers()
        }
        return {**devices, **trackers, "Tracker of your own…": self._add_own}

    @command
    def _add(self, section: str, name: str = "") -> None:
        there = name in self.draft.table(section)
        self._show(f"{section}.{name}" if there else self.draft.add(section, name))

    def _add_own(self) -> None:
        if path := files.choose_file(self, "Choose your tracker", home(), "Python (*.py)"):
            name = re.sub(r"\W+", "_", path.stem.lower(), flags=re.ASCII).lstrip("_0123456789")
            self._show(self.draft.add("trackers", name[:30], {"file": str(path)}))

    def _remove(self) -> None:
        self.draft.remove(self.part)
        self._found.pop(self.part, None)
        self._show(self.draft.parts[0])

    def _rename(self) -> None:
        if self.part_name.isModified():
            self.part_name.setModified(False)
            try:
                self.part = self.draft.rename(self.part, self.part_name.text().strip())
            except InputError as error:
                self.notices.say("refusal", str(error))
            self._show(self.part)

    def _set_driver(self) -> None:
        if self.driver.value not in (None, self.draft.get(f"{self.part}.driver")):
            self.draft.set_driver(self.part, self.driver.value)
            self._found.pop(self.part, None)
            self._show(self.part)

    def _show(self, part: str) -> None:
        self.part, draft, drivers = part, self.draft, drivers_of(part)
        section, driver = draft.table(part), str(draft.get(f"{part}.driver"))
        title, _, name = title_of(part).partition(": ")
        self._title.setText(title)
        self.part_name.setText(name)
        self.part_name.setVisible(bool(name))
        unknown = {} if driver in drivers else {None: "Choose a driver"}
        self.driver.offer({**unknown, **{name: name for name in drivers}}, driver)
        self.driver.setVisible(bool(drivers))
        about = (drivers[driver].__doc__ or "").partition("\n")[0] if driver in drivers else ""
        self._about.setText(about or _FIRST * (draft.parts[0] == ""))
        self._about.setVisible(bool(self._about.text()))
        self.find_here.setVisible(finder_for(part, section, []) is not None)
        self.find_far.setVisible(driver in NETWORK_DRIVERS)
        self.remove.setEnabled(part not in ("", *GENERAL))
        self._testing.setVisible(can_be_tested(part))
        found = dict(enumerate(self._found.get(part, [])))
        chosen = next((n for n, one in found.items() if one.keys.items() <= section.items()), None)
        labels = {number: one.label for number, one in found.items()}
        self.found.offer({None: f"Choose among {len(found)} found", **labels}, chosen)
        self.found.setVisible(bool(found))
        w.empty(self._forms)
        terminals = {} if chosen is None else found[chosen].terminals
        self.form = RigForm(draft, part, terminals, self._changed)
        self._forms.addWidget(self.form)
        self.form.show()
        self._changed(False)

    def _changed(self, rebuild: bool) -> None:
        if rebuild:
            self._show(self.part)
            return
        self.findings.clear()  # They were of other settings.
        problems, parts = self.draft.problems(), self.draft.parts
        owners = {
            key: next((p for p in parts if p and f"{key}.".startswith(f"{p}.")), "")
            for key in problems
        }
        here = {k: text for k, text in problems.items() if owners[k] in ("", self.part)}
        left = self.form.show_problems(here)
        self.problem.setText("; ".join(f"{k}: " * bool(k) + text for k, text in left.items()))
        self.problem.setVisible(bool(left))
        with QSignalBlocker(self.parts):
            self.parts.clear()
            for row, part in enumerate(parts):
                wrong = part in owners.values()
                self.parts.addItem(title_of(part) + "  ✗" * wrong)
                colour = theme.MUTED if part in ("", *GENERAL) else theme.TEXT
                w.sure(self.parts.item(row)).setForeground(QColor(theme.ERROR if wrong else colour))
            self.parts.setCurrentRow(parts.index(self.part))

    @command
    def _find(self, network: bool) -> None:
        part, draft, driver = self.part, self.draft, self.driver.value
        finder = w.sure(finder_for(part, draft.table(part), _screens()))

        def finished(found: list[Found]) -> None:
            if draft is not self.draft or draft.get(f"{part}.driver") != driver:
                return
            self._found[part] = found
            if not found:
                self.notices.say("info", _NOTHING)
            if part == self.part:
                self._show(part)

        self._commands.use_devices("Looking for devices", lambda _: finder(network), finished)

    def _use_found(self) -> None:
        if self.found.value is not None:
            for key, value in self._found[self.part][self.found.value].keys.items():
                self.draft.set(f"{self.part}.{key}", value)
            self._show(self.part)

    @command
    def _test(self) -> None:
        rig, keep = rig_for_test(self.draft, self.part), self.findings.begin()
        self._commands.use_devices(
            "Testing the device",
            lambda job: try_out(rig, functools.partial(keep, job)),
            self.findings.conclude,
            rig,
        )


def _screens() -> list[Found]:
    """Numbered as the projector numbers them. One whose name is its own is chosen by that."""
    primary = QGuiApplication.primaryScreen()
    screens = sorted(QGuiApplication.screens(), key=lambda screen: screen is not primary)
    names = [screen.name() for screen in screens]
    return [
        Found(
            f"{number}: {name}, {screen.size().width()} × {screen.size().height()}"
            + " (the operator's)" * (number == 0),
            {"screen": name if name and names.count(name) == 1 else number},
        )
        for number, (name, screen) in enumerate(zip(names, screens, strict=True))
    ]
