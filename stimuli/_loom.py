"""A disc that grows like an object on a collision course."""

import math
from dataclasses import dataclass
from typing import ClassVar

from stimuli._visual import Blank, Stimulus


@dataclass(frozen=True)
class LoomingDisc(Stimulus):
    """An object of half-size l that nears at speed v spans θ(t) = 2·atan((l/v) / (t_c − t)).

    It grows from `start_deg` to `end_deg` across, then stays. It is round to the eye, whatever
    the screen's shape. Azimuth is along the screen's x and elevation along its y.
    """

    l_over_v_s: float = 0.12
    start_deg: float = 4.0
    end_deg: float = 140.0
    azimuth_deg: float = 0.0
    elevation_deg: float = 0.0
    level: float = 0.0
    background: float = 0.5

    shader: ClassVar[str] = """
        uniform float size_deg, azimuth_deg, elevation_deg, level, background;
        float luminance(vec2 mm) {
            float off_deg = degrees_between(degrees_of(mm), vec2(azimuth_deg, elevation_deg));
            return mix(background, level, inside(0.5 * size_deg - off_deg));
        }
    """

    def __post_init__(self) -> None:
        if not 0 < self.l_over_v_s < math.inf:
            raise ValueError(f"A disc's l_over_v_s must be above 0, not {self.l_over_v_s}.")
        if not 0 < self.start_deg < self.end_deg <= 180:
            raise ValueError(
                "A looming disc needs 0 < start_deg < end_deg <= 180, not "
                f"{self.start_deg} and {self.end_deg}."
            )

    @property
    def collision_s(self) -> float:
        """t_c, when the object would reach the eye."""
        return self._to_collision_s(self.start_deg)

    @property
    def duration_s(self) -> float:
        """How long it grows for."""
        return self.collision_s - self._to_collision_s(self.end_deg)

    def size_deg(self, elapsed_s: float) -> float:
        """θ, the disc's whole width."""
        left_s = self.collision_s - elapsed_s
        return min(math.degrees(2 * math.atan2(self.l_over_v_s, left_s)), self.end_deg)

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        return {**super().uniforms(elapsed_s, position_mm), "size_deg": self.size_deg(elapsed_s)}

    def halted(self) -> Blank:
        return Blank(self.background)

    def _to_collision_s(self, size_deg: float) -> float:
        return self.l_over_v_s / math.tan(math.radians(size_deg) / 2)
