"""How millimetres and luminance on the screen become the projector's pixels."""

import math
from typing import Annotated, Literal

from pydantic import Field

from analysis._settings import Settings

Length = Annotated[float, Field(gt=0, le=100_000)]
Corner = Literal["top-left", "top-right", "bottom-left", "bottom-right"]

_CHANNELS = {"white": (1, 1, 1), "red": (1, 0, 0), "green": (0, 1, 0), "blue": (0, 0, 1)}

# Follows a stimulus's own shader. Its names all have a prefix, so none can clash with a user's.
# `Optics.switches` leaves out what a rig does not use, as software OpenGL runs every branch.
MAIN = """
    uniform float fishrig_centre_x, fishrig_centre_y, fishrig_mm_x, fishrig_mm_y;
    uniform float fishrig_cos, fishrig_sin, fishrig_flip, fishrig_convergence;
    uniform float fishrig_mask_x, fishrig_mask_y, fishrig_mask_round, fishrig_exponent;
    uniform float fishrig_patch_x, fishrig_patch_y, fishrig_patch_half, fishrig_patch_level;
    uniform float fishrig_red, fishrig_green, fishrig_blue;
    out vec4 fishrig_colour;

    void main() {
        vec2 p = gl_FragCoord.xy - vec2(fishrig_centre_x, fishrig_centre_y);
        p *= vec2(fishrig_mm_x, fishrig_mm_y);
        vec2 mm = vec2(
            fishrig_cos * p.x + fishrig_sin * p.y,
            fishrig_flip * (fishrig_cos * p.y - fishrig_sin * p.x));
        float lit = 1.0;
        if (fishrig_warped) {
            // The ray meets the cylinder a depth z behind its nearest point, where
            // (x (1 + c z))^2 + (r - z)^2 = r^2 and 1 / c is the distance to the lens.
            float r = fishrig_distance_mm, c = fishrig_convergence, xx = mm.x * mm.x;
            float b = r - xx * c, reach = b * b - (1.0 + xx * c * c) * xx;
            float z = xx / max(b + sqrt(max(reach, 0.0)), 1e-6);
            lit = float(reach > 0.0 && b > 0.0);
            mm *= 1.0 + c * z;
            mm.x = r * atan(mm.x, r - z);
        }
        if (fishrig_masked) {
            vec2 extent = vec2(fishrig_mask_x, fishrig_mask_y);
            lit *= fishrig_mask_round > 0.5
                ? inside(1.0 - length(mm / extent))
                : inside(extent.x - abs(mm.x)) * inside(extent.y - abs(mm.y));
        }
        float light = clamp(luminance(mm), 0.0, 1.0);
        light = lit > 0.0 ? lit * light : 0.0;
        vec2 off = abs(gl_FragCoord.xy - vec2(fishrig_patch_x, fishrig_patch_y));
        if (fishrig_patched && max(off.x, off.y) < fishrig_patch_half) light = fishrig_patch_level;
        if (fishrig_corrected) light = pow(light, fishrig_exponent);
        fishrig_colour = vec4(light * vec3(fishrig_red, fishrig_green, fishrig_blue), 1.0);
    }
"""


class Optics(Settings):
    px_per_mm: float = Field(default=10.0, gt=0, le=10_000)
    """Pixels along a row of the image for each mm of screen, at the point facing the animal."""
    pixel_aspect: float = Field(default=1.0, ge=0.1, le=10)
    """A projected pixel's height over its width."""
    centre_px: tuple[float, float] | None = None
    """The point facing the animal, as [x, y] from the image's top left. Default: the middle."""
    rotation_deg: float = Field(default=0.0, ge=-360, le=360)
    """Where the animal heads in the image: 0 is right and 90 is up."""
    mirror: bool = False
    """Swaps the animal's left and right. Its heading stays as it is."""
    throw_mm: float | None = Field(default=None, gt=0, le=100_000)
    """From the lens to a cylinder lit from outside, to undo the stretch at its sides."""
    gamma: float = Field(default=2.2, ge=0.2, le=5)
    """The display's light is its pixel value to this power. 1 turns the correction off."""
    channel: Literal["white", "red", "green", "blue"] = "white"
    """The colour to draw in. Red keeps the stimulus out of green fluorescence."""
    mask_mm: tuple[Length, Length] | None = None
    """The lit area, as [along the heading, across it]. All else is black. Default: no mask."""
    mask_shape: Literal["ellipse", "rectangle"] = "ellipse"
    """The outline of the lit area."""
    photodiode: Corner | None = None
    """A corner for a patch that turns from black to bright, or back, with each new stimulus."""
    photodiode_px: int = Field(default=60, ge=1, le=2000)
    """The side of that patch."""

    def switches(self, curved: bool) -> str:
        """The constants that MAIN needs before it."""
        used = {
            "warped": curved and self.throw_mm is not None,
            "masked": self.mask_mm is not None,
            "patched": self.photodiode is not None,
            "corrected": self.gamma != 1,
        }
        return "".join(f"const bool fishrig_{k} = {str(v).lower()};" for k, v in used.items())

    def uniforms(self, width_px: int, height_px: int) -> dict[str, float]:
        """The inputs of MAIN that stay the same from frame to frame. OpenGL's y runs upward."""
        centre_x, centre_y = self.centre_px or (width_px / 2, height_px / 2)
        mask_x, mask_y = self.mask_mm or (0.0, 0.0)
        corner = self.photodiode or ""
        half = self.photodiode_px / 2 if corner else 0.0
        values = {
            "centre_x": centre_x,
            "centre_y": height_px - centre_y,
            "mm_x": 1 / self.px_per_mm,
            "mm_y": self.pixel_aspect / self.px_per_mm,
            "cos": math.cos(math.radians(self.rotation_deg)),
            "sin": math.sin(math.radians(self.rotation_deg)),
            "flip": -1 if self.mirror else 1,
            "convergence": 1 / (self.throw_mm or math.inf),
            "mask_x": mask_x / 2,
            "mask_y": mask_y / 2,
            "mask_round": self.mask_shape == "ellipse",
            "exponent": 1 / self.gamma,
            "patch_x": half if corner.endswith("left") else width_px - half,
            "patch_y": half if corner.startswith("bottom") else height_px - half,
            "patch_half": half,
            **dict(zip(("red", "green", "blue"), _CHANNELS[self.channel], strict=True)),
        }
        return {f"fishrig_{name}": float(value) for name, value in values.items()}
