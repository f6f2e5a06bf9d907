"""The top of the window: the source of the data, and the controls of a run."""

from collections.abc import Iterable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QTabBar

from ui import _theme as theme
from ui._model import source_of_data
from ui._run_commands import Commands
from ui._widgets import Elided, button, column, label, row

_COLOURS = {"RIG": theme.ORANGE, "SIMULATION": theme.SKY, "REPLAY": theme.PURPLE}


class Header(QFrame):
    def __init__(self, commands: Commands, pages: Iterable[str]) -> None:
        super().__init__()
        self._commands = commands
        self.banner = label()
        self.banner.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.banner.setMinimumWidth(self.fontMetrics().horizontalAdvance("SIMULATION") * 2)
        self.tabs = QTabBar()
        self.tabs.setProperty("role", "pages")
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.setDrawBase(False)
        self.tabs.setUsesScrollButtons(False)
        for page in pages:
            self.tabs.addTab(page)
        self.title, self.detail = Elided("title"), Elided("muted")
        self.preview = button(
            "Preview", commands.toggle_preview, "Watch the animal without recording (F5)"
        )
        self.preview.setCheckable(True)
        self.record = button("● Record", commands.record, "Run the protocol (F6)", "primary")
        self.pause = button("Pause", commands.toggle_pause, "Hold before the next trial (F7)")
        self.pause.setCheckable(True)
        self.skip = button("Skip", commands.skip, "Cut this trial or this wait short (F8)")
        self.stop = button(
            "■ STOP (Esc)", commands.stop, "Halt the stage and the stimulus at once", "stop"
        )
        height = 2 * self.fontMetrics().height()
        for one in (self.preview, self.record, self.pause, self.skip):
            one.setMinimumSize(5 * height // 2, height + 6)
        self.stop.setMinimumSize(5 * height, height + 16)
        titles = column(self.title, self.detail, spacing=0)
        controls = self.preview, self.record, self.pause, self.skip, self.stop
        layout = row(self.banner, titles, self.tabs, *controls, margins=6, spacing=8)
        layout.setStretch(1, 1)
        layout.setAlignment(self.tabs, Qt.AlignmentFlag.AlignVCenter)
        layout.insertSpacing(3, 12)
        self.setLayout(layout)

    def refresh(self) -> None:
        commands, model = self._commands, self._commands.model
        source = source_of_data(
            model,
            commands.forecast,
            real=commands.real,
            devices_busy=commands.devices_busy,
            tried=commands.tried,
        )
        if source.word != self.banner.text():
            self.banner.setText(source.word)
            self.banner.setStyleSheet(
                f"background: {_COLOURS[source.word]}; color: black; border-radius: 4px;"
                "font-weight: bold; font-size: 13pt;"
            )
        self.title.setText(source.title)
        self.detail.setText(source.detail)
        running = model.mode == "run" and not model.stopping
        self.preview.setEnabled(commands.can_start)
        self.preview.setChecked(model.mode == "preview")
        self.record.setEnabled(commands.can_start)
        self.pause.setEnabled(running)
        self.pause.setChecked(running and bool(model.status.get("pausing")))
        self.pause.setText("Go on" if self.pause.isChecked() else "Pause")
        self.skip.setEnabled(running)
