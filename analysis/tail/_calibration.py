"""What the tracker needs to know about one larva under one camera."""

import math
from dataclasses import dataclass, replace

from analysis._errors import InputError
from analysis.tail._head import Head, Pose, finite
from analysis.tail._settings import SEGMENTS

Line = tuple[float, float, float, float]
STATIONS = 2 * SEGMENTS + 1


@dataclass(frozen=True)
class TailCalibration:
    """Plain values: `TailCalibration(**stored)` rebuilds it from its JSON."""

    line_px: Line  # Base, then tip, as given or found.
    base_px: tuple[float, float]  # The line's base, moved onto the midline.
    length_px: float  # Tracked. Less than the line's, if that runs on past the visible tip.
    polarity: int  # 1 for a bright larva, −1 for a dark one.
    widths_px: tuple[float, ...]  # At the base and after each half segment.
    contrasts: tuple[float, ...]  # At the same stations, in grey levels.
    head: Head | None = None  # None if it is out of view. A slip cannot then be followed.
    others_px: tuple[Line, ...] = ()  # The tails of other larvae that the search found.

    def __post_init__(self) -> None:
        sizes = {"line_px": 4, "base_px": 2, "widths_px": STATIONS, "contrasts": STATIONS}
        for name, size in sizes.items():
            object.__setattr__(self, name, finite(getattr(self, name), size, name))
        others = tuple(finite(line, 4, "others_px") for line in self.others_px)
        object.__setattr__(self, "others_px", others)
        if isinstance(self.head, dict):
            object.__setattr__(self, "head", Head(**self.head))
        if not (1 <= self.length_px < 1e9 and min(self.widths_px) > 0 and abs(self.polarity) == 1):
            raise InputError(
                "The tail calibration needs a positive length and widths, and polarity 1 or -1."
            )

    @property
    def heading_rad(self) -> float:
        """The direction of the line, from which the tail's angle is measured."""
        x0, y0, x1, y1 = self.line_px
        return math.atan2(y1 - y0, x1 - x0)

    @property
    def ends(self) -> tuple[complex, complex]:
        """The line's base and tip, as x + iy."""
        return complex(*self.line_px[:2]), complex(*self.line_px[2:])

    def moved(self, pose: Pose, light: float = 1.0) -> "TailCalibration":
        """For the tail alone, where the larva has since moved to and as it is now lit."""
        base, tip, start = map(pose.place, (*self.ends, complex(*self.base_px)))
        return replace(
            self,
            line_px=(base.real, base.imag, tip.real, tip.imag),
            base_px=(start.real, start.imag),
            contrasts=tuple(light * contrast for contrast in self.contrasts),
            head=None,
        )
