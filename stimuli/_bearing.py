"""Stimuli placed by bearing: degrees from straight ahead of the larva, clockwise from above."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from stimuli._visual import Stimulus, require

Where = Literal["below", "ahead", "left", "right"]
Eyes = Literal["both", "left", "right"]

# The bearing of the screen's nearest point, and which way bearing runs along its x.
_SCREENS = {"below": (0.0, 0.0), "ahead": (0.0, 1.0), "left": (-90.0, 1.0), "right": (90.0, -1.0)}
_SIDES = {"both": 0.0, "left": -1.0, "right": 1.0}
_SIGHT = """
    uniform float facing_deg, sense;
    vec2 sight_deg(vec2 mm) {
        if (sense == 0.0)
            return -degrees(vec2(atan(mm.y, mm.x), atan(fishrig_distance_mm, length(mm))));
        vec2 deg = degrees_of(mm);
        return vec2(mod(facing_deg + sense * deg.x + 180.0, 360.0) - 180.0, deg.y);
    }
"""


def _seen_on(screen: Where) -> dict[str, float]:
    return dict(zip(("facing_deg", "sense"), _SCREENS[screen], strict=True))


@dataclass(frozen=True)
class Windmill(Stimulus):
    """Stripes that turn round the larva: a windmill on a screen below it, a drum on an upright one.

    They turn clockwise at `speed_deg_s`, or with `frequency_hz` at speed·cos(2πft). For one `eye`,
    the other side and `gap_deg` ahead and behind are grey. Where a whole number of cycles does not
    fit the circle, the seam stays straight behind the larva. On a screen `ahead`, +x is its right.
    """

    cycles_deg: float = 0.05
    speed_deg_s: float = 0.0
    contrast: float = 1.0
    frequency_hz: float = 0.0
    start_deg: float = 0.0
    profile: Literal["square", "sine"] = "sine"
    eye: Eyes = "both"
    gap_deg: float = 40.0
    screen: Where = "below"

    # A pixel's width in bearing is taken on a half circle, which has no seam where the whole has.
    shader: ClassVar[str] = f"""
        {_SIGHT}
        uniform float cycles_deg, phase, contrast, sine, side, gap_deg;
        float luminance(vec2 mm) {{
            float bearing = sight_deg(mm).x, opposite = mod(bearing, 360.0);
            float pixel = min(length(vec2(dFdx(bearing), dFdy(bearing))),
                length(vec2(dFdx(opposite), dFdy(opposite))));
            float wave = fishrig_wave(bearing * cycles_deg - phase, pixel * cycles_deg, sine);
            float aside = step(abs(side * bearing - 90.0), 90.0 - gap_deg / 2.0);
            float shown = side == 0.0 ? 1.0 : aside;
            return 0.5 + 0.5 * contrast * shown * wave;
        }}
    """

    def __post_init__(self) -> None:
        require(self, cycles_deg=(1e-4, 10), contrast=(0, 1), frequency_hz=(0, 100))
        require(self, profile=("square", "sine"), eye=tuple(_SIDES), screen=tuple(_SCREENS))

    def turned_deg(self, elapsed_s: float) -> float:
        """Where the stripes have got to, `start_deg` included."""
        turn_rad_s = 2 * math.pi * self.frequency_hz
        moved_s = math.sin(turn_rad_s * elapsed_s) / turn_rad_s if turn_rad_s else elapsed_s
        return self.start_deg + self.speed_deg_s * moved_s

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        return _seen_on(self.screen) | {
            "cycles_deg": self.cycles_deg,
            "phase": self.turned_deg(elapsed_s) * self.cycles_deg % 1.0,
            "contrast": self.contrast,
            "sine": float(self.profile == "sine"),
            "side": _SIDES[self.eye],
            "gap_deg": self.gap_deg,
        }

    def halted(self) -> "Windmill":
        return replace(self, speed_deg_s=0.0)


@dataclass(frozen=True)
class Prey(Stimulus):
    """A small disc that sweeps to and fro in bearing, between `start_deg` and `end_deg`.

    Its elevation is by default 0 on an upright screen, and −30° on one below the larva.
    """

    size_deg: float = 4.0
    speed_deg_s: float = 60.0
    start_deg: float = 20.0
    end_deg: float = 60.0
    elevation_deg: float | None = None
    level: float = 0.0
    background: float = 0.5
    screen: Where = "below"

    shader: ClassVar[str] = f"""
        {_SIGHT}
        uniform float size_deg, bearing_deg, elevation_deg, level, background;
        float luminance(vec2 mm) {{
            float off_deg = degrees_between(sight_deg(mm), vec2(bearing_deg, elevation_deg));
            return mix(background, level, inside(0.5 * size_deg - off_deg));
        }}
    """

    def __post_init__(self) -> None:
        require(self, size_deg=(0.01, 180), speed_deg_s=(0, 1e4), screen=tuple(_SCREENS))

    def bearing_deg(self, elapsed_s: float) -> float:
        sweep_deg = self.end_deg - self.start_deg
        sweeps = self.speed_deg_s * elapsed_s / abs(sweep_deg) if sweep_deg else 0.0
        return self.end_deg - sweep_deg * abs(sweeps % 2 - 1)

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        usual_deg = -30.0 if self.screen == "below" else 0.0
        return _seen_on(self.screen) | {
            "size_deg": self.size_deg,
            "bearing_deg": self.bearing_deg(elapsed_s),
            "elevation_deg": usual_deg if self.elevation_deg is None else self.elevation_deg,
            "level": self.level,
            "background": self.background,
        }
