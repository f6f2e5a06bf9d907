"""The base of every visual stimulus."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Texture = NDArray[np.uint8]


@dataclass(frozen=True)
class Stimulus:
    """A picture that depends only on time. Subclasses are frozen dataclasses.

    `shader` is GLSL 330 that defines `float luminance(vec2 mm)`, from 0 to 1, and declares a
    `uniform float` for each name that `uniforms` gives. `mm` is the point on the screen,
    measured from the point that faces the animal: +x is the way it heads, +y is to its left.
    (On a screen beside the animal, +y is up.) It may call:

    - `vec2 degrees_of(vec2 mm)`: azimuth (along x) and elevation, as seen from the eye;
    - `float degrees_between(vec2 a_deg, vec2 b_deg)`: the angle between two such directions;
    - `float inside(float depth)`: 1 where `depth` is positive, else 0, with a smooth edge.
    """

    shader: ClassVar[str]

    def travel(self, elapsed_s: float) -> tuple[float, float]:
        """Distance moved (mm) and speed (mm/s), `elapsed_s` after the stimulus appeared."""
        return 0.0, 0.0

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        """The shader's inputs: by default each numeric field, `elapsed_s` and `position_mm`.

        `position_mm` is all the travel of this stimulus and those before it, so a pattern
        drawn from it never jumps when its speed changes.
        """
        fields = {k: float(v) for k, v in vars(self).items() if isinstance(v, Real)}
        return {**fields, "elapsed_s": elapsed_s, "position_mm": position_mm}

    def halted(self) -> "Stimulus":
        """What to show instead when the trial or the run is cut short."""
        return Blank()

    def _continues(self, earlier: "Stimulus") -> bool:
        """Whether its time runs on from that of the stimulus that it replaces."""
        return False

    def _textures(self, elapsed_s: float) -> dict[str, Texture]:
        """Grey pixels for each `uniform sampler2D`. The same array is not sent again."""
        return {}


def require(stimulus: Stimulus, **allowed: tuple[Any, ...]) -> None:
    """Every number must be finite, and each named field None, or among or between these values."""
    for name, value in vars(stimulus).items():
        limits = allowed.get(name, ())
        if limits and isinstance(limits[0], str):
            wanted, good = " or ".join(map(repr, limits)), value in limits
        elif limits and value is not None:
            wanted, good = "from {:g} to {:g}".format(*limits), limits[0] <= value <= limits[1]
        else:
            wanted, good = "a finite number", not isinstance(value, float) or math.isfinite(value)
        if not good:
            raise ValueError(f"{type(stimulus).__name__}'s {name} must be {wanted}, not {value!r}.")


@dataclass(frozen=True)
class Blank(Stimulus):
    """An even field, from black (0) to white (1)."""

    level: float = 0.5

    shader: ClassVar[str] = """
        uniform float level;
        float luminance(vec2 mm) { return level; }
    """

    def halted(self) -> "Blank":
        return self
