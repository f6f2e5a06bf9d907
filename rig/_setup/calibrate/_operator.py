"""What a calibration asks of the person at the rig, and what it comes up with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from hardware._devices import CameraInfo, Pixels, PositionerInfo, ProjectorInfo


class Operator(Protocol):
    """Each method blocks until it is answered, or raises to cancel."""

    def choose(self, question: str, options: Sequence[str]) -> str: ...

    def number(self, question: str, unit: str, low: float, high: float) -> float: ...

    def line(self, question: str, pixels: Pixels) -> tuple[float, float, float, float]:
        """Two points of the picture, as x0, y0, x1, y1."""

    def busy(self, doing: str) -> None:
        """Called many times a second while a device works. Returns at once, or raises."""


@dataclass(frozen=True)
class Result:
    passed: bool
    message: str  # The number, and how the check went.
    measured: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)  # Dotted keys of the rig file.
    # What the calibrated device said of itself. A result that passed must have it.
    info: CameraInfo | PositionerInfo | ProjectorInfo | None = None
