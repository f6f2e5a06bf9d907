"""The screen's shape, and the visual angle of each point on it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# What every stimulus's shader may call. `Screen.uniforms` fills its inputs.
PRELUDE = """
    uniform float fishrig_distance_mm, fishrig_cylinder;

    vec2 degrees_of(vec2 mm) {
        float d = fishrig_distance_mm;
        return degrees(fishrig_cylinder > 0.5
            ? vec2(mm.x / d, atan(mm.y, d))
            : vec2(atan(mm.x, d), atan(mm.y, length(vec2(mm.x, d)))));
    }

    vec3 fishrig_ray(vec2 deg) {
        vec2 a = radians(deg);
        return vec3(sin(a.x) * cos(a.y), sin(a.y), cos(a.x) * cos(a.y));
    }

    float degrees_between(vec2 a_deg, vec2 b_deg) {
        vec3 a = fishrig_ray(a_deg), b = fishrig_ray(b_deg);
        return degrees(atan(length(cross(a, b)), dot(a, b)));
    }

    float fishrig_light_up_to(float u) { return 0.5 * floor(u) + min(fract(u), 0.5); }

    // A wave's mean over a pixel that is w cycles wide, which is exact anti-aliasing.
    float fishrig_wave(float u, float w, float sine) {
        const float PI = 3.14159265359;
        u = fract(u);
        w = max(w, 1e-4);
        return sine > 0.5
            ? sin(2.0 * PI * u) * sin(PI * w) / (PI * w)
            : 2.0 * (fishrig_light_up_to(u + 0.5 * w) - fishrig_light_up_to(u - 0.5 * w)) / w - 1.0;
    }

    float inside(float depth) {
        float pixel = max(length(vec2(dFdx(depth), dFdy(depth))), 1e-9);
        return clamp(0.5 + depth / pixel, 0.0, 1.0);
    }
"""


@dataclass(frozen=True)
class Screen:
    """A flat screen `distance_mm` from the eye, or a cylinder of that radius round it.

    Points are in mm along the surface, from the one nearest the eye. A cylinder curves along x.
    """

    shape: Literal["flat", "cylinder"] = "flat"
    distance_mm: float = 5.0

    def degrees_of(self, x_mm: ArrayLike, y_mm: ArrayLike) -> tuple[Floats, Floats]:
        """Azimuth (along x) and elevation (along y), as the shaders' `degrees_of` gives them."""
        x, y, d = np.asarray(x_mm, float), np.asarray(y_mm, float), self.distance_mm
        if self.shape == "cylinder":
            return np.degrees(x / d), np.degrees(np.arctan2(y, d))
        return np.degrees(np.arctan2(x, d)), np.degrees(np.arctan2(y, np.hypot(x, d)))

    def uniforms(self) -> dict[str, float]:
        return {
            "fishrig_distance_mm": self.distance_mm,
            "fishrig_cylinder": float(self.shape == "cylinder"),
        }
