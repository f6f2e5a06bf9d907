"""Dots and sine gratings in degrees of visual angle, on a screen of any shape.

Azimuth is zero where the screen faces the eye, and grows towards the animal's head.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from stimuli._visual import Stimulus


@dataclass(frozen=True)
class _Fading(Stimulus):
    size_deg: float = 5.0
    speed_deg_s: float = 25.0
    contrast: float = 1.0
    fade_s: float = 0.0
    background: float = 0.5

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, vars(self).values())):
            raise ValueError(f"Every field of {type(self).__name__} must be a finite number.")
        if self.size_deg <= 0 or self.fade_s < 0:
            raise ValueError("A stimulus needs a size_deg above 0, and a fade_s of 0 or more.")

    def _common(self, elapsed_s: float) -> dict[str, float]:
        shown = 1.0 if elapsed_s >= self.fade_s else elapsed_s / self.fade_s
        return {
            "size_deg": self.size_deg,
            "contrast": self.contrast * shown,
            "background": self.background,
        }


@dataclass(frozen=True)
class Dot(_Fading):
    """A dark disc, `size_deg` across, that moves in azimuth from `start_deg`.

    Its contrast rises linearly over `fade_s`. A positive speed is from tail to head.
    """

    start_deg: float = 0.0
    elevation_deg: float = 0.0

    shader: ClassVar[str] = """
        uniform float size_deg, contrast, background, azimuth_deg, elevation_deg;
        float luminance(vec2 mm) {
            float away = degrees_between(degrees_of(mm), vec2(azimuth_deg, elevation_deg));
            return background * (1.0 - contrast * inside(0.5 * size_deg - away));
        }
    """

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        return self._common(elapsed_s) | {
            "azimuth_deg": self.start_deg + self.speed_deg_s * elapsed_s,
            "elevation_deg": self.elevation_deg,
        }


@dataclass(frozen=True)
class AngularGrating(_Fading):
    """Upright sine stripes whose wavelength is `size_deg` of azimuth everywhere on the screen.

    Their contrast rises linearly over `fade_s`. A positive speed is from tail to head.
    """

    # The last factor is the wave's mean over a pixel, which keeps fine stripes from aliasing.
    shader: ClassVar[str] = """
        uniform float size_deg, contrast, background, phase;
        const float PI = 3.14159265359;
        float luminance(vec2 mm) {
            float u = degrees_of(mm).x / size_deg - phase;
            float w = PI * max(length(vec2(dFdx(u), dFdy(u))), 1e-4);
            float swing = contrast * min(background, 1.0 - background);
            return background + swing * sin(2.0 * PI * fract(u)) * sin(w) / w;
        }
    """

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        phase = self.speed_deg_s * elapsed_s / self.size_deg % 1.0
        return self._common(elapsed_s) | {"phase": phase}
