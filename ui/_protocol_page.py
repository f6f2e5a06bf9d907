"""The protocol editor, made from the experiment's own schema."""

import copy
import functools
from typing import Any

import numpy as np
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QGridLayout, QLabel, QLineEdit, QWidget

from rig._files import home
from ui import _file_dialogs as files
from ui import _plots as plots
from ui import _theme as theme
from ui import _widgets as w
from ui._field_input import field_input
from ui._model import Draft, Forecast, FormField, as_text, form_fields, labelled
from ui._run_commands import Commands, command
from ui._setup import describe_forecast

_CHECK_AFTER_MS = 250
_LEVELS = (
    "A block runs every combination of its levels, as many times as it repeats. "
    "Write levels as  10  or  1, 2, 5  or  1 to 30 by 1."
)
_REPEATS = FormField("repeats", "integer", "How many times the block runs.", 1, (), "from 1")


class Editor(QWidget):
    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._commands, self.notices = commands, commands.notices
        self._draft: Draft | None = None
        self._kind: object = None
        self.inputs: dict[str, Any] = {}  # By dotted key.
        self.errors: dict[str, QLabel] = {}  # By dotted key; a block has one for all its factors.
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(commands.reconsider)
        self._title, self._frozen = w.Elided("title"), w.label(role="muted")
        self.revert = w.button("Revert", self._revert, "Read the file again")
        self.save = w.button("Save as…", self.save_as, "Write it as TOML (Ctrl+S)", "primary")
        self._settings, self._blocks = QGridLayout(), QGridLayout()
        self._settings.setVerticalSpacing(2)
        self._settings.setHorizontalSpacing(10)
        self.add_block = w.button("Add a block", self._add_block, "A copy of the last one", "small")
        self.summary = w.label(wrap=True)
        self.factor = w.Choices(self._plot, "The factor to draw")
        canvas = plots.canvas()
        self._timeline = plots.add_plot(canvas, "Time in the run (min)", "")
        self.trials = plots.add_curve(self._timeline, theme.SKY, 4)
        left = w.scrolling(
            w.column(w.label("Settings", "heading"), self._settings, None, margins=8)
        )
        blocks = w.column(
            w.row(w.label("Blocks of trials", "heading"), None, self.add_block),
            *(w.label(_LEVELS, "muted", wrap=True), self._blocks, None),
            margins=8,
        )
        heading = w.row(w.label("Timeline", "heading"), None, self.factor)
        timeline = w.boxed(w.column(heading, canvas, self.summary, margins=8))
        right = w.split(Qt.Orientation.Vertical, {w.scrolling(blocks): 2, timeline: 3})
        body = w.split(Qt.Orientation.Horizontal, {left: 2, right: 3})
        top = w.row(self._title, self._frozen, self.revert, self.save, margins=8)
        layout = w.column(top, body, spacing=0)
        layout.setStretchFactor(body, 1)
        self.setLayout(layout)
        self._stale = True
        commands.chosen.connect(lambda: setattr(self, "_stale", True))

    def refresh(self) -> None:
        draft = w.sure(self._commands.model.choice.draft)
        running = self._commands.model.mode == "run"
        self._frozen.setText("Edits apply to the next run, not to this one." * running)
        self._title.setText(draft.name + " (edited, not saved)" * draft.edited)
        self.save.setEnabled(self._commands.can_start)
        self.revert.setEnabled(self._commands.can_start and draft.edited and draft.path.is_file())
        if draft is not self._draft or draft.kind is not self._kind:
            self._draft, self._kind, self._stale = draft, draft.kind, True
            self._build(draft)
        if self._stale:
            self._stale = False
            self._show_problems()
            self._plot()

    @command
    def save_as(self) -> None:
        draft = w.sure(self._commands.model.choice.draft)
        draft.build()
        suggested = draft.suggested_file()
        (home() / "protocols").mkdir(parents=True, exist_ok=True)
        if path := files.choose_new_file(
            self, "Save the protocol", suggested, "Protocols (*.toml)"
        ):
            path = draft.save(path)
            self._commands.settings.setValue("protocol", str(path))
            self._commands.reconsider()
            self.notices.say("info", f"Saved the protocol as {path}")

    def _revert(self) -> None:
        self._commands.choose_protocol(w.sure(self._draft).path)

    def _build(self, draft: Draft) -> None:
        self.inputs, self.errors = {}, {}
        grid, section, line = self._settings, "", 0
        w.empty(grid)
        for field in form_fields(draft.kind.Settings):
            if field.key in ("experiment", "blocks"):
                continue
            if section != (section := field.key.rpartition(".")[0]):
                grid.addWidget(w.label(labelled(section), "heading"), line, 0, 1, 2)
            error = self.errors[field.key] = w.label(role="error", wrap=True)
            limits = f" ({field.limits})" * bool(field.limits)
            grid.addWidget(w.label(labelled(field.key)), line + 1, 0)
            grid.addWidget(self._input(draft, field, field.key), line + 1, 1)
            grid.addWidget(error, line + 2, 0, 1, 2)
            explanation = w.label(field.help.rstrip(".") + limits, "muted", wrap=True)
            explanation.setContentsMargins(0, 0, 0, 7)
            grid.addWidget(explanation, line + 3, 0, 1, 2)
            line += 4
        grid.setColumnStretch(1, 1)
        self._build_blocks(draft)

    def _build_blocks(self, draft: Draft) -> None:
        for known in (self.inputs, self.errors):
            for key in [key for key in known if key.startswith("blocks.")]:
                del known[key]
        grid, fields = self._blocks, [_REPEATS, *form_fields(draft.kind.Trial)]
        w.empty(grid)
        for place in range(grid.columnCount()):
            grid.setColumnStretch(place, 0)
        for place, field in enumerate(fields):
            heading = w.label(f"{labelled(field.key)}\n{field.limits}".strip(), "muted", wrap=True)
            w.set_tip(heading, field.help)
            grid.addWidget(heading, 0, place)
            grid.setColumnStretch(place, 2 if place else 1)
        for index in range(len(draft.data["blocks"])):
            for place, field in enumerate(fields):
                made = self._input(draft, field, f"blocks.{index}.{field.key}")
                grid.addWidget(made, 1 + 2 * index, place)
            remove = w.button("Remove", functools.partial(self._remove_block, index), role="small")
            remove.setEnabled(len(draft.data["blocks"]) > 1)
            grid.addWidget(remove, 1 + 2 * index, len(fields))
            error = self.errors[f"blocks.{index}"] = w.label(role="error", wrap=True)
            grid.addWidget(error, 2 + 2 * index, 0, 1, len(fields) + 1)

    def _input(self, draft: Draft, field: FormField, key: str) -> QWidget:
        change = functools.partial(self._set, key)
        made = self.inputs[key] = field_input(
            field, draft.get(key), change, levels=key != field.key
        )
        return made

    @command
    def _set(self, key: str, value: Any) -> None:
        w.sure(self._draft).set(key, value)
        self._soon.start(_CHECK_AFTER_MS)

    def _add_block(self) -> None:
        blocks = w.sure(self._draft).data["blocks"]
        self._set_blocks([*blocks, copy.deepcopy(blocks[-1]) if blocks else {}])

    def _remove_block(self, index: int) -> None:
        blocks = w.sure(self._draft).data["blocks"]
        self._set_blocks(blocks[:index] + blocks[index + 1 :])

    def _set_blocks(self, blocks: list[dict[str, Any]]) -> None:
        w.sure(self._draft).set("blocks", blocks)
        self._build_blocks(w.sure(self._draft))
        self._commands.reconsider()
        self.refresh()

    def _show_problems(self) -> None:
        problem, forecast = self._commands.problem, self._commands.forecast
        problems: dict[str, str] = getattr(problem, "problems", {})

        def within(key: str) -> dict[str, str]:
            return {k: text for k, text in problems.items() if f"{k}.".startswith(f"{key}.")}

        for key, made in self.inputs.items():
            if isinstance(made, QLineEdit):
                w.set_role(made, "error" if within(key) else "")
        for key, error in self.errors.items():
            said = [f"{labelled(k) + ': ' if k != key else ''}{t}" for k, t in within(key).items()]
            text = "; ".join(said)
            error.setText(text[:1].upper() + text[1:])
            error.setVisible(bool(text))
        self.summary.setText(describe_forecast(forecast) if forecast else str(problem))
        w.set_role(self.summary, "title" if forecast else "error")

    def _plot(self) -> None:
        forecast: Forecast | None = self._commands.forecast
        if forecast is None:
            self.trials.setData((), ())
            return
        self.factor.offer({key: labelled(key) for key in [*forecast.trials[0], "trial"]})
        key = self.factor.value
        values = [trial.get(key, number) for number, trial in enumerate(forecast.trials, 1)]
        named = not all(type(value) in (int, float) for value in values)
        levels = sorted({as_text(value) for value in values}) if named else []
        y = np.array([levels.index(as_text(value)) for value in values] if named else values, float)
        starts, ends = np.array(forecast.spans_s).T / 60
        length = max(float(ends[-1]), 1e-3)
        plots.set_segments(self.trials, starts, y, np.maximum(ends, starts + length / 2000), y)
        axis = self._timeline.getAxis("left")
        axis.setTicks([[*enumerate(text[:24] for text in levels)]] if named else None)
        metrics = self.fontMetrics()
        widest = max(metrics.horizontalAdvance(text[:24]) for text in [*levels, "-0.000"])
        axis.setWidth(widest + 2 * metrics.height())
        plots.name_axis(self._timeline, "left", labelled(key))
        plots.set_x(self._timeline, 0, 1.01 * length)
        margin = 0.1 * np.ptp(y) or 1
        self._timeline.setYRange(y.min() - margin, y.max() + margin, padding=0)
