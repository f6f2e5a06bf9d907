"""The steps before a run: rig, protocol and animal."""

import functools
import math
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QRegularExpression
from PyQt6.QtGui import QRegularExpressionValidator
from PyQt6.QtWidgets import QWidget

from rig._config import Kind, available, kind_of
from rig._contracts import Tunable, tunables
from rig._files import home
from rig._session import ANIMAL_FIELDS
from ui import _file_dialogs as files
from ui import _widgets as w
from ui._model import Forecast, name_and_unit
from ui._run_commands import Commands

_HINTS = {"id": "as in your records", "age": "with its unit"}
_VIDEO = {"off": "Not kept", "lossy": "Compressed", "lossless": "Lossless"}


def describe_forecast(forecast: Forecast, between: str = "  ") -> str:
    short = ": NOT ENOUGH" * (forecast.disk_bytes > forecast.free_bytes)
    return (
        f"{w.counted(len(forecast.trials), 'trial')}, about {w.duration_text(forecast.duration_s)}."
        f"{between}Disk: about {w.size_text(forecast.disk_bytes)}, of "
        f"{w.size_text(forecast.free_bytes)} free{short}."
    )


class ConfigChoices(w.Choices):
    """The shipped and the user's own files, listed afresh each time it opens."""

    def __init__(self, kind: Kind, choose: Callable[[Path], object]) -> None:
        super().__init__(self._picked, f"Your own are found in {home() / f'{kind}s'}", 10)
        self._kind, self._choose = kind, choose
        self._current, self._mark = Path(), ""
        self.setMaxVisibleItems(24)

    def show_choice(self, current: Path, mark: str = "") -> None:
        self._current, self._mark = current, mark
        options: dict[Path | None, str] = {
            p: name for name, p in sorted(available(self._kind).items())
        }
        self.offer({**options, current: current.stem + mark, None: "Another file…"}, current)

    def showPopup(self) -> None:
        self.show_choice(self._current, self._mark)
        super().showPopup()

    def _picked(self) -> None:
        kinds = "Rigs (*.toml)" if self._kind == "rig" else "Protocols (*.toml *.py)"
        path = self.value or files.choose_file(self, f"Choose a {self._kind}", home(), kinds)
        self.select(self._current)
        if path and path.is_absolute():  # One from the command line has no file to read again.
            self._choose(path.resolve())


class Setup(QWidget):
    def __init__(self, commands: Commands, go_to: Callable[[str], object]) -> None:
        super().__init__()
        self._commands, self._choice = commands, commands.model.choice
        self.rig = ConfigChoices("rig", commands.choose_rig)
        self.protocol = ConfigChoices("protocol", commands.choose_protocol)
        check = w.button("Check", lambda: go_to("Rig"), "Check or calibrate this rig", "small")
        edit = w.button("Edit", lambda: go_to("Protocol"), "Change this protocol", "small")
        self._description = w.label(role="muted", wrap=True)
        self.trials = w.entry(self._options_changed, "all", "Run only this many")
        self.seed = w.entry(self._options_changed, "random", "Fixes the order and the simulation")
        for line, digits in ((self.trials, 6), (self.seed, 18)):
            line.setValidator(
                QRegularExpressionValidator(QRegularExpression(f"[0-9]{{0,{digits}}}"))
            )
        self.video = w.Choices(self._video_changed, "Whether the camera's frames are kept", 6)
        self.speed = w.Choices(self._options_changed, "A simulation can run faster than life", 6)
        self._options = w.form(
            {"Trials": self.trials, "Seed": self.seed, "Video": self.video, "Speed": self.speed}
        )
        self.animal = {
            key: w.entry(functools.partial(self._choice_of_animal, key), _HINTS.get(key, ""))
            for key in ANIMAL_FIELDS
        }
        self._animal = w.form({ANIMAL_FIELDS[key]: line for key, line in self.animal.items()})
        self.new_animal = w.button("New animal", commands.new_animal, "Clear its details", "small")
        self.new_cell = w.button(
            "New cell", commands.new_cell, "The next cell of the same animal (Ctrl+N)", "small"
        )
        self.summary, self._tuned = w.label(wrap=True), w.label(role="muted", wrap=True)
        self.untune = w.button("Undo", self._untune, "Go back to the rig file's values", "small")
        steps: list[w.Part] = [
            w.row(w.label("1  Rig", "heading"), None, check),
            self.rig,
            w.row(w.label("2  Protocol", "heading"), None, edit),
            *(self.protocol, self._description, self._options),
            w.row(w.label("3  Animal", "heading"), None, self.new_animal, self.new_cell),
            self._animal,
            w.label("4  Preview, then Record", "heading"),
            *(self.summary, w.row(self._tuned, self.untune)),
        ]
        self._steps = w.scrolling(w.column(*steps, None, margins=8, spacing=5))
        self.setLayout(w.column(self._steps))
        commands.chosen.connect(self._show_choice)

    def refresh(self) -> None:
        w.sure(self._steps.widget()).setEnabled(self._commands.can_start)
        names = [tunables().get(key, _plain(key)).name for key in self._choice.tuning]
        self._tuned.setText(f"Adjusted: {', '.join(names)}")
        for widget in (self._tuned, self.untune):
            widget.setVisible(bool(names))

    def _show_choice(self) -> None:
        choice, forecast = self._choice, self._commands.forecast
        self.rig.show_choice(choice.rig_file)
        if draft := choice.draft:
            given = " (as started)" * (not draft.path.is_absolute())
            self.protocol.show_choice(draft.path, " (edited)" if draft.edited else given)
            self._description.setText(str(draft.get("description") or "")[:200])
        for line, number in ((self.trials, choice.trials), (self.seed, choice.seed)):
            if not line.hasFocus():
                w.set_text(line, "" if number is None else str(number))
        for key, line in self.animal.items():
            w.set_text(line, choice.animal.get(key, ""))
        speeds = sorted({1.0, 2.0, 5.0, 10.0, math.inf, choice.speed})
        names = {1.0: "Real time", math.inf: "As fast as it can"}
        self.speed.offer({s: names.get(s, f"{s:g} × real time") for s in speeds}, choice.speed)
        self.summary.setText(
            describe_forecast(forecast, "\n") if forecast else str(self._commands.problem)
        )
        w.set_role(self.summary, "" if forecast else "error")
        if forecast:
            self.video.offer(_VIDEO, forecast.video)
            self._options.setRowVisible(self.video, "camera" in map(kind_of, forecast.devices))
            self._options.setRowVisible(self.speed, forecast.all_simulated)
            self._animal.setRowVisible(self.animal["cell"], "daq" in forecast.devices)
            self.new_cell.setVisible("daq" in forecast.devices)
            self.animal["species"].setPlaceholderText(forecast.species)
        self.refresh()

    def _choice_of_animal(self, key: str, text: str) -> None:
        self._choice.animal[key] = text

    def _options_changed(self, *_: object) -> None:
        choice = self._choice
        choice.trials = int(self.trials.text()) if self.trials.text() else None
        choice.seed = int(self.seed.text()) if self.seed.text() else None
        choice.speed = self.speed.value
        self._commands.reconsider()

    def _video_changed(self) -> None:
        self._choice.video = self.video.value
        self._commands.reconsider()

    def _untune(self) -> None:
        self._choice.tuning.clear()
        self._commands.retune()


def _plain(key: str) -> Tunable:
    """`camera.exposure_ms` is the camera exposure."""
    owner = key.removeprefix("cameras.").partition(".")[0]
    name = name_and_unit(key)[0].lower()
    return Tunable(f"{owner} {name}" if key.startswith("camera") else key)
