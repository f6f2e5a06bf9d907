"""Carries a calibration's questions from its thread to the window, and the answers back."""

import contextlib
import queue
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from hardware._devices import Pixels


@dataclass(frozen=True, eq=False)
class Question:
    kind: Literal["choose", "number", "line"]
    text: str
    options: Sequence[str] = ()
    unit: str = ""
    limits: tuple[float, float] = (0.0, 0.0)
    pixels: Pixels | None = None

    def number_in(self, text: str) -> float | None:
        """None unless the text is a number within the limits. A decimal comma will do."""
        try:
            number = float(text.strip().removesuffix(self.unit).replace(",", "."))
        except ValueError:
            return None
        return number if self.limits[0] <= number <= self.limits[1] else None


class Dialogue:
    """An Operator. `check` is called all the while, and raises to cancel."""

    def __init__(self, check: Callable[[], object] = bool) -> None:
        self.check = check
        self.question: Question | None = None
        self.doing = "Opening the devices"
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def answer(self, question: Question, answer: Any) -> None:
        """Each question takes one answer, so a double click cannot jog the stage twice."""
        if question is self.question:
            self.question, self.doing = None, "Working"
            self._answers.put(answer)

    def choose(self, question: str, options: Sequence[str]) -> str:
        return str(self._ask(Question("choose", question, options)))

    def number(self, question: str, unit: str, low: float, high: float) -> float:
        return float(self._ask(Question("number", question, unit=unit, limits=(low, high))))

    def line(self, question: str, pixels: Pixels) -> tuple[float, float, float, float]:
        x0, y0, x1, y1 = self._ask(Question("line", question, pixels=pixels))
        return x0, y0, x1, y1

    def busy(self, doing: str) -> None:
        self.doing = doing
        self.check()

    def _ask(self, question: Question) -> Any:
        self.question = question
        while True:
            self.check()
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=0.02)
