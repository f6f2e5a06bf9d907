"""The form of one part of a rig, made from its schema."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from PyQt6.QtWidgets import QGridLayout, QLabel, QLineEdit, QPushButton, QWidget

from rig._files import home
from ui import _file_dialogs as files
from ui import _widgets as w
from ui._field_input import field_input
from ui._model import (
    TOP_KEYS,
    FormField,
    RigDraft,
    as_text,
    form_fields,
    labelled,
    model_of,
    row_model,
)

_FILES, _FOLDERS = ("file", "producer"), ("folder", "sessions_dir")
_OWN = FormField("settings", "object", "Its own settings, as in {level = 40}.", None, (), "")


class RigForm(QWidget):
    """`terminals` are offered beside the keys that they suit. An edit calls `changed`."""

    def __init__(
        self,
        draft: RigDraft,
        part: str,
        terminals: Mapping[str, Sequence[str]],
        changed: Callable[[bool], object],
    ) -> None:
        super().__init__()
        self._draft, self._part, self._terminals, self._changed = draft, part, terminals, changed
        self.inputs: dict[str, Any] = {}  # By dotted key, as are the others.
        self.buttons: dict[str, QPushButton] = {}
        self.errors: dict[str, QLabel] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 8, 0)
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(1, 2)
        self._grid.setColumnStretch(2, 3)
        if model := model_of(part, draft.get(f"{part}.driver")):
            self._build(model)

    def show_problems(self, problems: Mapping[str, str]) -> dict[str, str]:
        """Returns those that have no place here."""
        left = dict(problems)
        for key, error in self.errors.items():
            own = {k: left.pop(k) for k in list(left) if f"{k}.".startswith(f"{key}.")}
            text = "; ".join(f"{labelled(k)}: " * (k != key) + t for k, t in own.items())
            error.setText(text[:1].upper() + text[1:])
            error.setVisible(bool(text))
        for key, made in self.inputs.items():
            if isinstance(made, QLineEdit):
                w.set_role(made, "error" if key in problems else "")
        return left

    def _build(self, model: type[BaseModel]) -> None:
        known, section = model.model_fields, ""
        required = {key for key, field in known.items() if field.is_required()}
        for field in sorted(form_fields(model), key=lambda field: field.key not in required):
            key = f"{self._part}.{field.key}".lstrip(".")
            if field.key == "driver" or not (self._part or key in TOP_KEYS):
                continue
            if section != (section := field.key.rpartition(".")[0]):
                self._span(w.label(labelled(section), "heading"))
            if rows := row_model(model, field.key):
                self._add_rows(key, form_fields(rows))
            else:
                self._add_line(key, field, self._input(key, field))
        others = {k: v for k, v in self._draft.table(self._part).items() if k not in known}
        if model.model_config.get("extra") != "allow":
            for name in others:  # A misspelt key can only be taken out.
                stray = FormField(name, "object", "Clear this, to take it out.", None, (), "")
                key = f"{self._part}.{name}".lstrip(".")
                self._add_line(key, stray, self._input(key, stray))
        elif self._draft.get(f"{self._part}.file"):
            made = field_input(_OWN, others or None, functools.partial(self._set_own, known))
            self.inputs[f"{self._part}.settings"] = made
            self._add_line(f"{self._part}.settings", _OWN, made)

    def _add_line(self, key: str, field: FormField, made: QWidget) -> None:
        line, limits = self._grid.rowCount(), f" ({field.limits})" * bool(field.limits)
        self._grid.addWidget(w.label(labelled(field.key)), line, 0)
        self._grid.addWidget(made, line, 1)
        self._grid.addWidget(w.label(field.help.rstrip(".") + limits, "muted", wrap=True), line, 2)
        self.errors[key] = w.label(role="error", wrap=True)
        self._grid.addWidget(self.errors[key], line + 1, 1, 1, 2)

    def _add_rows(self, key: str, fields: list[FormField]) -> None:
        rows = self._draft.get(key)
        rows = rows if isinstance(rows, list) else []
        add = self.buttons[key] = w.button("Add one", lambda: self._set(key, [*rows, {}], True))
        add.setProperty("role", "small")
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 6)
        for place, field in enumerate(fields):
            grid.addWidget(w.label(labelled(field.key), "muted"), 0, place)
            grid.setColumnStretch(place, 3 if field.key in self._terminals else 2)
        for index in range(len(rows)):
            at, others = f"{key}.{index}", rows[:index] + rows[index + 1 :]
            for place, field in enumerate(fields):
                grid.addWidget(self._input(f"{at}.{field.key}", field), 1 + 2 * index, place)
            remove = functools.partial(self._set, key, others or None, True)
            self.buttons[at] = w.button("Remove", remove, role="small")
            grid.addWidget(self.buttons[at], 1 + 2 * index, len(fields))
            self.errors[at] = w.label(role="error", wrap=True)
            grid.addWidget(self.errors[at], 2 + 2 * index, 0, 1, len(fields) + 1)
        self._span(w.boxed(w.row(w.label(labelled(key), "heading"), add, None)))
        self._span(w.boxed(grid))

    def _span(self, widget: QWidget) -> None:
        self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 3)

    def _input(self, key: str, field: FormField) -> QWidget:
        made = field_input(field, self._draft.get(key), functools.partial(self._set, key))
        self.inputs[key] = made
        if terminals := self._terminals.get(field.key):
            picks = {name: functools.partial(self._pick, key, field, name) for name in terminals}
            self.buttons[key] = w.menu_button("Pick", picks, "The terminals that this device has")
        elif field.key in (*_FILES, *_FOLDERS):
            browse = functools.partial(self._browse, key, field)
            self.buttons[key] = w.button("…", browse, "Browse", "small")
        else:
            return made
        return w.boxed(w.row(made, self.buttons[key], spacing=2))

    def _pick(self, key: str, field: FormField, value: Any) -> None:
        """In a list, picking a terminal again takes it out."""
        if field.kind == "array":
            had = self._draft.get(key)
            had = had if isinstance(had, list) else []
            value = [one for one in [*had, value] if one != value or value not in had] or None
        w.set_text(self.inputs[key], as_text(value))
        self._set(key, value)

    def _browse(self, key: str, field: FormField) -> None:
        choose = files.choose_file if field.key in _FILES else files.choose_folder
        if path := choose(self, labelled(key), home()):
            self._pick(key, field, str(path))

    def _set_own(self, known: Mapping[str, Any], value: Any) -> None:
        table = self._draft.table(self._part)
        readable = value is None or isinstance(value, dict)
        if readable:
            kept = {key: one for key, one in table.items() if key in known}
            self._set(self._part, (value or {}) | kept)
        w.set_role(self.inputs[f"{self._part}.settings"], "" if readable else "error")

    def _set(self, key: str, value: Any, rebuild: bool = False) -> None:
        self._draft.set(key, value)
        self._changed(rebuild)
