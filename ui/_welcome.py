"""The first minute: short demonstrations on the simulated rig, each ending with its report."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QFrame, QLayout

from rig._config import read_toml
from rig._contracts import Plan
from rig._engine import Outcome
from rig._files import shipped_configs
from ui import _theme as theme
from ui import _widgets as w
from ui._model import Choice, Draft
from ui._recording_commands import Library
from ui._run_commands import command

_ABOUT = "Each demonstration takes about a minute, needs no hardware, and ends with its report."
_OWN = "Add your camera, projector, DAQ or stage, and test each as you go."


class Welcome(QFrame):
    """A demonstration is a shipped protocol named NAME-demo, described as "Title: what it does"."""

    def __init__(self, library: Library, set_up_rig: Callable[[], object]) -> None:
        super().__init__()
        self._library, self._commands, self.notices = library, library.commands, library.notices
        self._running: tuple[Path, dict[str, Any]] | None = None  # With the choice before it.
        self.setStyleSheet(f"Welcome {{ border-bottom: 2px solid {theme.SKY}; }}")
        self._demonstrations = sorted((shipped_configs() / "protocols").glob("*-demo.toml"))[::-1]
        cards = w.row(spacing=24)
        for path in self._demonstrations:
            title, _, text = read_toml(path)["description"].partition(": ")
            start = w.button(f"▶ {title}", functools.partial(self._start, path), role="primary")
            cards.addLayout(_card(start, f"{text[:1].upper()}{text[1:]}."), 1)
        own = w.button("Set up my rig", set_up_rig)
        own.clicked.connect(self._put_away)
        cards.addLayout(_card(own, _OWN), 1)
        heading = w.row(w.label("Welcome", "title"), w.label(_ABOUT, "muted"), None, spacing=12)
        heading.addWidget(w.button("Not now", self._put_away, "It is in the Help menu", "small"))
        self.setLayout(w.column(heading, cards, margins=12, spacing=8))
        self.hide()
        self._commands.started.connect(self._put_away)

    def offer(self) -> None:
        """To a new user, whose first Record is then a short one too."""
        settings = self._commands.settings
        if not any(settings.contains(key) for key in ("welcomed", "rig", "protocol")):
            self._commands.model.choice.draft = Draft.open(self._demonstrations[0])
            self._commands.reconsider()
            self.show()

    def ended(self, plan: Plan, outcome: Outcome) -> None:
        if self._running and plan.folder == self._running[0]:
            (_, before), self._running = self._running, None
            vars(self._commands.model.choice).update(before)
            self._commands.reconsider()
        if plan.mode == "run" and plan.protocol and outcome.status == "complete":
            names = [path.stem for path in self._demonstrations]
            if plan.simulated and plan.protocol.name in names and self._commands.can_start:
                self._library.report([plan.folder])

    @command
    def _start(self, protocol: Path) -> None:
        """The user's own choice is put aside, so that nothing dragged here reaches a real rig."""
        commands, choice = self._commands, self._commands.model.choice
        shown = Choice(shipped_configs() / "rigs" / "sim.toml", Draft.open(protocol))
        plan = shown.plan()
        commands.start(plan)
        self._running = plan.folder, dict(vars(choice))
        vars(choice).update(vars(shown))
        commands.reconsider()

    def _put_away(self) -> None:
        if not self.isHidden():
            self._commands.settings.setValue("welcomed", True)
            self.hide()


def _card(button: w.Part, text: str) -> QLayout:
    return w.column(w.row(button, None), w.label(text, "muted", wrap=True), None, spacing=4)
