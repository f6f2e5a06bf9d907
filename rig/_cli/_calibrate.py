"""`calibrate`, with its questions asked on the terminal."""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from analysis import InputError
from rig._cli._output import JsonFlag, emit, say


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    kind: Annotated[
        str | None,
        typer.Argument(help="projector, camera, registration, skin, sensor or delay."),
    ] = None,
    rig: Annotated[str, typer.Option(help="A rig's name, or its file.")] = "sim",
    as_json: JsonFlag = False,
) -> None:
    """Calibrate a rig, step by step. Exits with 1 if the closing check fails."""
    from rig._contracts import load_rig
    from rig._setup.calibrate import KINDS, obstacle
    from rig._setup.calibrate import calibrate as carry_out

    loaded = load_rig(rig)
    with tempfile.TemporaryDirectory() as scratch:
        operator = _Terminal(Path(scratch))
        possible = [name for name in KINDS if not obstacle(name, loaded)]
        kind = kind or operator.choose("Calibrate what?", possible or list(KINDS))
        result = carry_out(kind, loaded, operator)
    stored = f"\nStored in {result['stored']}" if result["stored"] else ""
    emit(result, as_json, result["message"] + stored)
    raise typer.Exit(0 if result["passed"] else 1)


class _Terminal:
    def __init__(self, scratch: Path) -> None:
        self._picture = scratch / "camera.png"
        self._doing = ""

    def choose(self, question: str, options: Sequence[str]) -> str:
        if len(options) == 1:
            self._ask(f"{question} Then press Enter.")
            return options[0]
        answers = {str(number): option for number, option in enumerate(options, 1)}
        menu = "".join(f"\n  {number}  {option}" for number, option in answers.items())
        answers |= {option.lower(): option for option in options}
        while (answer := self._ask(question + menu).lower()) not in answers:
            say(f"Type a number from 1 to {len(options)}.")
        return answers[answer]

    def number(self, question: str, unit: str, low: float, high: float) -> float:
        while True:
            answer = self._ask(f"{question} ({unit})").removesuffix(unit)
            numbers = _numbers(answer.replace(",", "."))
            if len(numbers) == 1 and low <= numbers[0] <= high:
                return numbers[0]
            say(f"Type a number from {low:g} to {high:g}, in {unit}.")

    def line(self, question: str, pixels: Any) -> tuple[float, float, float, float]:
        from PIL import Image

        Image.fromarray(pixels).save(self._picture)
        while True:
            answer = self._ask(f"{question} Open {self._picture}, and type them as X0,Y0,X1,Y1.")
            if len(numbers := _numbers(answer.replace(",", " "))) == 4:
                return numbers[0], numbers[1], numbers[2], numbers[3]

    def busy(self, doing: str) -> None:
        if doing != self._doing:
            say(f"{doing}. Ctrl-C stops it.")
        self._doing = doing

    def _ask(self, question: str) -> str:
        self._doing = ""
        say(question)
        if not (answer := sys.stdin.readline()):
            raise InputError("Calibration needs answers. Run it in a terminal, or in the window.")
        return answer.strip()


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split()]
    except ValueError:
        return []
