"""Asks a calibration's questions, one at a time."""

import functools
from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PyQt6.QtWidgets import QFrame, QGridLayout, QPushButton

from ui import _theme as theme
from ui import _widgets as w
from ui._model import Dialogue, Question
from ui._plots import add_handle

_IDLE = "Choose a calibration. It goes step by step, and ends with a check and a number."
_IN_A_ROW = 3


class Guide(QFrame):
    def __init__(self, cancel: Callable[[], object]) -> None:
        super().__init__()
        self.setStyleSheet(f"Guide {{ border: 1px solid {theme.BORDER}; border-radius: 4px; }}")
        self.question: Question | None = None
        self.options: dict[str, QPushButton] = {}
        self._dialogue: Dialogue | None = None
        self.title, self.text = w.label(role="title"), w.label(_IDLE, "muted", wrap=True)
        self._options = QGridLayout()
        self.number, self._unit = w.entry(lambda _: self._allow_next()), w.label(role="muted")
        self.number.setFixedWidth(120)
        self.number.returnPressed.connect(self._next)
        self.next = w.button("Next", self._next, role="primary")
        self.cancel = w.button("Cancel", cancel, "Halt, and store nothing (Esc)")
        self.canvas = pg.GraphicsView()
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.canvas.setCentralItem(self.box)
        self._image = pg.ImageItem()
        self.box.addItem(self._image)
        self.handles = [add_handle(self.box, name) for name in ("first mark", "second mark")]
        answer = w.row(self.number, self._unit, self.next, None)
        heading = w.row(self.title, None, self.cancel)
        layout = w.column(heading, self.text, self._options, self.canvas, answer, None, margins=12)
        layout.setSpacing(10)
        layout.setStretchFactor(self.canvas, 100)
        self.setLayout(layout)
        self._show(None)

    def begin(self, title: str, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self.title.setText(title)
        w.set_role(self.text, "")
        self._show(None)

    def conclude(self, text: str, *, passed: bool) -> None:
        self._dialogue = None
        self._show(None)
        self.title.setText(f"{self.title.text()}: {'passed' if passed else 'not passed'}")
        self.text.setText(text)
        w.set_role(self.text, "" if passed else "error")

    def follow(self) -> None:
        if not (dialogue := self._dialogue):
            return
        if (question := dialogue.question) is not self.question:
            self._show(question)
        if question is None:
            self.text.setText(f"{dialogue.doing}…")

    def _show(self, question: Question | None) -> None:
        self.question, kind = question, question and question.kind
        self.title.setVisible(bool(self.title.text()))
        self.cancel.setVisible(self._dialogue is not None)
        self.canvas.setVisible(kind == "line")
        self.next.setVisible(kind in ("line", "number"))
        for widget in (self.number, self._unit):
            widget.setVisible(kind == "number")
        w.empty(self._options)
        self.options = {}
        if question is None:
            return
        dragging = " Drag the two circles onto them; the wheel zooms." * (kind == "line")
        self.text.setText(question.text + dragging)
        for place, option in enumerate(question.options):
            self.options[option] = w.button(option, functools.partial(self._answer, option))
            across = _IN_A_ROW if len(question.options) > 4 else 4
            self._options.addWidget(self.options[option], *divmod(place, across))
        if kind == "number":
            self._unit.setText("{} (from {:g} to {:g})".format(question.unit, *question.limits))
            self.number.clear()
            self.number.setFocus()
        elif question.pixels is not None:
            height_px, width_px = question.pixels.shape
            self._image.setImage(question.pixels)
            self.box.setRange(xRange=(0, width_px), yRange=(0, height_px), padding=0)
            for handle, share in zip(self.handles, (0.25, 0.75), strict=True):
                handle.setPos(share * width_px, height_px / 2)
        self._allow_next()

    def _value(self) -> Any:
        if self.question and self.question.kind == "number":
            return self.question.number_in(self.number.text())
        return [value for h in self.handles for value in (h.pos().x(), h.pos().y())]

    def _allow_next(self) -> None:
        self.next.setEnabled(self._value() is not None)

    def _next(self) -> None:
        if (value := self._value()) is not None:
            self._answer(value)

    def _answer(self, answer: Any) -> None:
        if self._dialogue and self.question:
            self._dialogue.answer(self.question, answer)
