"""The base of every visual stimulus."""

from dataclasses import dataclass
from numbers import Real
from typing import ClassVar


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
