"""The menus, which also hold every shortcut."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QDialog, QGridLayout, QMenu

from ui import _widgets as w
from ui._recording_commands import FORMAT_NAMES

Condition = Callable[[], object]

_FLOW = (
    "Choose a rig and a protocol, and name the animal. Preview shows it live without recording: "
    "drag the line or the threshold until they are right. Record runs the protocol, and the "
    "data reach the disk as they come. Esc always stops. Afterwards, replay, export or report the "
    "session from the Notebook or from Sessions."
)


class Menus:
    """`window` is the main window, which makes them."""

    def __init__(self, window: Any, pages: Sequence[str]) -> None:
        self._window = window
        self._conditions: dict[QAction, Condition] = {}
        self.actions: dict[str, QAction] = {}
        self.help: QDialog | None = None
        commands, library, model = window.commands, window.library, window.model
        transport, add, part = window.transport, self._add, functools.partial

        def free() -> bool:
            return bool(commands.can_start)

        def running() -> bool:
            return bool(model.mode == "run")

        def kept() -> bool:
            return bool(model.session and not model.unsaved)

        def shown() -> bool:
            return bool(library.shown)

        def replaying() -> bool:
            return bool(transport.recording and transport.isVisible())

        self._begin("&File")
        add("Open a video or voltage file…", "Ctrl+O", library.browse, free)
        add(
            "Open a session or Stytra folder…",
            "Ctrl+Shift+O",
            part(library.browse, folder=True),
            free,
        )
        add("Save the protocol, the rig, or new detections", "Ctrl+S", window.save, free)
        self._menu.addSeparator()
        for to, name in FORMAT_NAMES.items():
            add(f"Export as {name}…", "Ctrl+E" * (to == "csv"), part(library.export, to), shown)
        add("Make a report", "Ctrl+R", library.report, shown)
        add("Show the session's folder", "", library.reveal, kept)
        self._menu.addSeparator()
        add("Quit", "Ctrl+Q", window.close)

        self._begin("&Run")
        add("Preview", "F5", commands.toggle_preview, free)
        add("Record", "F6", commands.record, free)
        add("Pause, or go on", "F7", commands.toggle_pause, running)
        add("Skip this trial or wait", "F8", commands.skip, running)
        add("Stop", "Esc", commands.stop)
        self._menu.addSeparator()
        add("Write a note", "Ctrl+M", window.write_note, kept)
        add("Mark the latest trial bad, or good", "Ctrl+B", commands.mark_trial, kept)
        add("New cell", "Ctrl+N", commands.new_cell, free)
        add("New animal", "Ctrl+Shift+N", commands.new_animal, free)

        self._begin("Re&play")
        add("Play, or pause", "Space", transport.toggle_play, replaying)
        add("Faster", "+", part(transport.change_speed, 1), replaying)
        add("Slower", "-", part(transport.change_speed, -1), replaying)
        add("To the start", "Home", part(transport.seek, 0.0), replaying)
        for place, back, on in (
            ("frame", "Left", "Right"),
            ("bout", "Ctrl+Left", "Ctrl+Right"),
            ("trial", "PgUp", "PgDown"),
        ):
            add(f"Previous {place}", back, transport.jumps[place, -1].click, replaying)
            add(f"Next {place}", on, transport.jumps[place, 1].click, replaying)

        self._begin("&View")
        for number, page in enumerate(pages, 1):
            add(page, f"Ctrl+{number}", part(window.go_to, page))
        self._menu.addSeparator()
        panels = w.sure(self._menu.addMenu("Panels"))
        panels.aboutToShow.connect(part(self._list_panels, panels))
        add("Reset the layout", "", window.workspace.reset)
        add(
            "Show or hide the side bar",
            "F9",
            lambda: window.side.setHidden(window.side.isVisible()),
        )
        add("Full screen", "F11", window.toggle_full_screen)

        self._begin("&Help")
        add("Demonstrations", "", window.welcome.show, free)
        add("Steps and keys", "F1", self._show_help)

    def refresh(self) -> None:
        for action, condition in self._conditions.items():
            action.setEnabled(bool(condition()))

    def _begin(self, title: str) -> None:
        self._menu = w.sure(w.sure(self._window.menuBar()).addMenu(title))

    def _add(
        self, text: str, keys: str, do: Callable[[], object], when: Condition | None = None
    ) -> None:
        action = self.actions[text] = w.sure(self._menu.addAction(text))
        action.setShortcut(QKeySequence(keys))
        action.setAutoRepeat(text.startswith(("Previous", "Next")))
        action.triggered.connect(lambda: do())
        if when:
            self._conditions[action] = when

    def _list_panels(self, menu: QMenu) -> None:
        menu.clear()
        menu.addActions(self._window.workspace.toggles())

    def _show_help(self) -> None:
        """Not modal, so that the stop button stays in reach."""
        if self.help is None:
            keyed = [action for action in self.actions.values() if not action.shortcut().isEmpty()]
            grid, rows = QGridLayout(), (len(keyed) + 1) // 2
            grid.setHorizontalSpacing(16)
            for place, action in enumerate(keyed):
                across, down = divmod(place, rows)
                keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
                grid.addWidget(w.label(keys, "muted"), down, 2 * across)
                grid.addWidget(w.label(action.text().rstrip("…")), down, 2 * across + 1)
            self.help = QDialog(self._window)
            self.help.setWindowTitle("Steps and keys")
            close = w.row(None, w.button("Close", self.help.close))
            self.help.setLayout(
                w.column(w.label(_FLOW, wrap=True), grid, close, margins=16, spacing=14)
            )
        self.help.show()
        self.help.raise_()
