"""The optic flow of a rotation, with patches in which there is nothing to see."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stimuli._screen import Floats
from stimuli._visual import Stimulus

MAX_PATCHES = 8
_NOWHERE_DEG = 1e4
_PATCHES = [f"patch{number}_deg" for number in range(MAX_PATCHES)]


@dataclass(frozen=True)
class RotatingTexture(Stimulus):
    """A mottled sphere round the eye, turning about a level axis at the azimuth `axis_deg`.

    At a positive speed, what lies on the head's side of the axis moves up. The grey patches stay
    still on the horizon, centred on the azimuths in `blank_deg`.
    """

    speed_deg_s: float = 30.0
    axis_deg: float = 0.0
    blank_deg: tuple[float, ...] = ()
    patch_width_deg: float = 15.0
    patch_height_deg: float = 60.0
    wavelength_deg: float = 20.0
    contrast: float = 1.0

    # The texture is a sum of plane waves whose directions lie on a golden spiral.
    shader: ClassVar[str] = f"""
        uniform float turned_rad, axis_deg, wavenumber, contrast, patch_width_deg, patch_height_deg;
        uniform float {", ".join(_PATCHES)};
        float luminance(vec2 mm) {{
            vec2 deg = degrees_of(mm);
            vec3 ray = fishrig_ray(deg), axis = fishrig_ray(vec2(axis_deg, 0.0));
            vec3 source = mix(axis * dot(axis, ray), ray, cos(turned_rad))
                - cross(axis, ray) * sin(turned_rad);
            float sum = 0.0;
            for (int k = 0; k < 16; k++) {{
                float z = (float(k) + 0.5) / 16.0, turn = 2.39996323 * float(k);
                vec3 wave = vec3(sqrt(1.0 - z * z) * vec2(cos(turn), sin(turn)), z);
                sum += sin(wavenumber * dot(wave, source) + turn * float(k));
            }}
            float aside = {_NOWHERE_DEG};
            {" ".join(f"aside = min(aside, abs(deg.x - {name}));" for name in _PATCHES)}
            // The margin hides the seam between patches that touch.
            float blank = step(aside, 0.5 * patch_width_deg + 1e-3)
                * step(abs(deg.y), 0.5 * patch_height_deg);
            return 0.5 + 0.5 * contrast * (1.0 - blank) * tanh(sum / 3.0);
        }}
    """

    def __post_init__(self) -> None:
        if len(self.blank_deg) > MAX_PATCHES:
            raise ValueError(f"A texture has at most {MAX_PATCHES} patches. Use wider ones.")
        if not self.wavelength_deg > 0 or not math.isfinite(self.speed_deg_s + self.axis_deg):
            raise ValueError(
                "A texture needs a wavelength_deg above 0, and a finite speed and axis."
            )

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        return {
            **dict.fromkeys(_PATCHES, _NOWHERE_DEG),
            **dict(zip(_PATCHES, self.blank_deg, strict=False)),
            "turned_rad": math.radians(self.speed_deg_s * elapsed_s % 360),
            "axis_deg": self.axis_deg,
            "wavenumber": 360 / self.wavelength_deg,
            "contrast": self.contrast,
            "patch_width_deg": self.patch_width_deg,
            "patch_height_deg": self.patch_height_deg,
        }

    def upward_deg_s(self, azimuth_deg: Floats) -> Floats:
        """How fast the texture's elevation changes: ω·sin(azimuth − axis), at any elevation."""
        return np.asarray(self.speed_deg_s * np.sin(np.radians(azimuth_deg - self.axis_deg)))

    def contrast_at(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        aside = np.abs(np.subtract.outer(azimuth_deg, np.array(self.blank_deg, float)))
        across = (aside <= self.patch_width_deg / 2).any(axis=-1)
        return np.where(
            across & (abs(elevation_deg) <= self.patch_height_deg / 2), 0.0, self.contrast
        )
