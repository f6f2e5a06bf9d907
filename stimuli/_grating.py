"""Square and sine gratings, in millimetres."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from stimuli._visual import Stimulus


@dataclass(frozen=True)
class Grating(Stimulus):
    """Stripes that move at v(t) = speed + accel·t, and stay still once they have slowed to rest.

    A `direction_deg` of 0 is from tail to head, and 90 is towards the animal's left.
    """

    period_mm: float = 10.0
    speed_mm_s: float = 0.0
    accel_mm_s2: float = 0.0
    direction_deg: float = 0.0
    contrast: float = 1.0
    profile: Literal["square", "sine"] = "square"

    shader: ClassVar[str] = """
        uniform float period_mm, phase, direction_rad, contrast, sine;
        float luminance(vec2 mm) {
            float u = dot(mm, vec2(cos(direction_rad), sin(direction_rad))) / period_mm - phase;
            return 0.5 + 0.5 * contrast * fishrig_wave(u, length(vec2(dFdx(u), dFdy(u))), sine);
        }
    """

    def __post_init__(self) -> None:
        if not self.period_mm > 0:
            raise ValueError(f"A grating's period_mm must be above 0, not {self.period_mm}.")
        if not math.isfinite(self.speed_mm_s + self.accel_mm_s2):
            raise ValueError("A grating's speed_mm_s and accel_mm_s2 must be finite numbers.")

    @property
    def rest_after_s(self) -> float:
        """When a slowing grating comes to rest; infinite for any other."""
        slowing = self.speed_mm_s * self.accel_mm_s2 < 0
        return -self.speed_mm_s / self.accel_mm_s2 if slowing else math.inf

    def travel(self, elapsed_s: float) -> tuple[float, float]:
        t = min(elapsed_s, self.rest_after_s)
        speed = self.speed_mm_s + self.accel_mm_s2 * t if t == elapsed_s else 0.0
        return (self.speed_mm_s + 0.5 * self.accel_mm_s2 * t) * t, speed

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        return {
            "period_mm": self.period_mm,
            # Wrapped here, in double precision: a shader's floats are too coarse after an hour.
            "phase": position_mm / self.period_mm % 1.0,
            "direction_rad": math.radians(self.direction_deg),
            "contrast": self.contrast,
            "sine": float(self.profile == "sine"),
        }

    def halted(self) -> "Grating":
        return replace(self, speed_mm_s=0.0, accel_mm_s2=0.0)
