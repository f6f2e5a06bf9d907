"""Flickering dots, of which a share drift together."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from stimuli._visual import Stimulus, require

_WRAP = 4096  # The pattern repeats after this many cells or lives, which keeps floats exact.


@dataclass(frozen=True)
class RandomDots(Stimulus):
    """The `coherence` share of the dots moves, and the rest stand still. The field has no edge.

    Each dot is replaced by one elsewhere after a life of 0 to 2 `lifetime_s`, with that mean. A
    `direction_deg` of 0 is from tail to head, and 90 is towards the animal's left. The picture
    depends only on the fields and the time. Dots with the same `seed` as those before them carry
    on from there, so that a change of coherence is not also a flash of new dots.
    """

    coherence: float = 0.0
    direction_deg: float = 90.0
    speed_mm_s: float = 10.0
    lifetime_s: float = 0.2
    diameter_mm: float = 0.6
    dots_mm2: float = 0.3
    level: float = 1.0
    background: float = 0.0
    seed: int = 0

    # Two grids, one moving and one still, hold at most a dot in each cell, anywhere in it. So a
    # pixel need look at only four cells of each, however many dots there are.
    shader: ClassVar[str] = f"""
        uniform float coherence, cell_mm, radius, shift_x, shift_y, lives, level, background, seed;
        vec3 chance(uvec3 v) {{
            v = v * 1664525u + 1013904223u;
            for (int pass = 0; pass < 2; pass++) {{
                v.x += v.y * v.z; v.y += v.z * v.x; v.z += v.x * v.y;
                v ^= v >> 16u;
            }}
            return vec3(v >> 8u) / 16777216.0;
        }}
        float cover(vec2 place, float pixel, float share, uint grid) {{
            float most = 0.0;
            for (int corner = 0; corner < 4; corner++) {{
                vec2 cell = floor(place - 0.5) + vec2(corner & 1, corner >> 1);
                uvec2 wrapped = uvec2(ivec2(cell) & {_WRAP - 1});
                uvec2 key = uvec2(wrapped.x + {_WRAP}u * wrapped.y, 4u * uint(seed) + grid);
                float age = lives + chance(uvec3(key, {_WRAP}u)).x;
                int life = int(age);
                if (fract(age) < chance(uvec3(key.x, key.y + 2u, life & {_WRAP - 1})).x) life--;
                vec3 spot = chance(uvec3(key, life & {_WRAP - 1}));
                float depth = radius - distance(place, cell + spot.xy);
                if (spot.z < share) most = max(most, clamp(0.5 + depth / pixel, 0.0, 1.0));
            }}
            return most;
        }}
        float luminance(vec2 mm) {{
            vec2 place = mm / cell_mm;
            float pixel = max(length(vec2(dFdx(place.x), dFdy(place.x))), 1e-6);
            float moving = cover(place - vec2(shift_x, shift_y), pixel, coherence, 0u);
            return mix(background, level, max(moving, cover(place, pixel, 1.0 - coherence, 1u)));
        }}
    """

    def __post_init__(self) -> None:
        require(self, coherence=(0, 1), lifetime_s=(1e-3, 1e6), seed=(0, 2**24 - 1))
        require(self, diameter_mm=(1e-3, 1e3), dots_mm2=(1e-6, 1e4))
        if self.diameter_mm > (most_mm := 0.9 / math.sqrt(self.dots_mm2)):
            raise ValueError(
                f"At {self.dots_mm2:g} dots_mm2, dots wider than {most_mm:.3g} mm would cover "
                "most of the screen. Lower diameter_mm or dots_mm2."
            )

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        cell_mm, direction_rad = self.dots_mm2**-0.5, math.radians(self.direction_deg)
        cells = self.speed_mm_s * elapsed_s / cell_mm
        return super().uniforms(elapsed_s, position_mm) | {
            "cell_mm": cell_mm,
            "radius": self.diameter_mm / 2 / cell_mm,
            "shift_x": math.remainder(cells * math.cos(direction_rad), _WRAP),
            "shift_y": math.remainder(cells * math.sin(direction_rad), _WRAP),
            "lives": elapsed_s / self.lifetime_s % _WRAP,
        }

    def halted(self) -> "RandomDots":
        return replace(self, coherence=0.0)

    def _continues(self, earlier: Stimulus) -> bool:
        return isinstance(earlier, RandomDots) and earlier.seed == self.seed
