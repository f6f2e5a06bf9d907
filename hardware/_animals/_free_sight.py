"""What a free larva makes of the stimulus under it, and the light that falls on a point."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from analysis._free import mapped
from stimuli import (
    Blank,
    EachFish,
    Grating,
    Layers,
    LoomingDisc,
    Masked,
    Placed,
    RandomDots,
    SplitField,
    Stimulus,
    Warped,
)

_EYE_MM = 1.5  # How far to each side it samples the light.
_THREAT_DEG = 40.0


class Sight(NamedTuple):
    pull: float  # From -1 to 1: how much it is drawn to turn left.
    threat: float  # The side of a large looming disc: 1 for left, -1 for right, or 0.
    light: float


def sight(stimulus: Stimulus, elapsed_s: float, probes_mm: Any) -> Sight:
    """`probes_mm` are on the screen: its head, then a point to its left and one to its right."""
    if isinstance(stimulus, Warped) and isinstance(each := stimulus.stimulus, EachFish):
        probes_mm = _inward(stimulus, probes_mm)
        stimulus, elapsed_s = each._at(complex(probes_mm[0]), elapsed_s)
    leaf, (head, left, _) = _under(stimulus, probes_mm)
    # A direction's share along the larva's left, which holds in a mirrored frame too.
    leftward = (left - head) / abs(left - head)
    lights = light_on(stimulus, probes_mm)
    pull, threat = float(lights[1] - lights[2]), 0.0
    if isinstance(leaf, Grating | RandomDots):
        along = (cmath.rect(1, math.radians(leaf.direction_deg)) / leftward).real
        strength = leaf.coherence if isinstance(leaf, RandomDots) else min(5 * leaf.contrast, 1)
        pull = along * strength * float(np.sign(leaf.speed_mm_s))
    if isinstance(leaf, LoomingDisc) and leaf.size_deg(elapsed_s) > _THREAT_DEG:
        threat = math.copysign(1, (complex(leaf.azimuth_deg, leaf.elevation_deg) / leftward).real)
    return Sight(pull, threat, float(lights[0]))


def probes(head_mm: complex, heading_rad: float) -> Any:
    return head_mm + cmath.rect(_EYE_MM, heading_rad) * np.array([0, 1j, -1j])


def light_on(stimulus: Stimulus, mm: Any) -> Any:
    """From 0 to 1 at each point. A pattern counts as its mean."""
    if isinstance(stimulus, Placed | Warped):
        return light_on(stimulus.stimulus, _inward(stimulus, mm))
    if isinstance(stimulus, SplitField):
        return np.where(mm.imag > 0, light_on(stimulus.left, mm), light_on(stimulus.right, mm))
    if isinstance(stimulus, Masked):
        return np.where(_shows(stimulus, mm), light_on(stimulus.stimulus, mm), stimulus.background)
    if isinstance(stimulus, Layers):
        light = np.full(mm.shape, stimulus.background)
        for layer in stimulus.layers:
            if (shown := _shows(layer, mm)).any():
                light = np.where(shown, light_on(layer, mm), light)
        return light
    level = stimulus.level if isinstance(stimulus, Blank) else getattr(stimulus, "background", 0.5)
    return np.full(mm.shape, level)


def _under(stimulus: Stimulus, mm: Any) -> tuple[Stimulus, Any]:
    """The plain stimulus at the first point, and all the points in its coordinates."""
    if isinstance(stimulus, Placed | Warped):
        return _under(stimulus.stimulus, _inward(stimulus, mm))
    if isinstance(stimulus, Masked) and _shows(stimulus, mm)[0]:
        return _under(stimulus.stimulus, mm)
    layers = stimulus.layers[::-1] if isinstance(stimulus, Layers) else ()
    return next((_under(top, mm) for top in layers if _shows(top, mm)[0]), (stimulus, mm))


def _inward(stimulus: Placed | Warped, mm: Any) -> Any:
    if isinstance(stimulus, Warped):
        return mapped(stimulus.to_dish, mm)
    turn = cmath.rect(1, -math.radians(stimulus.heading_deg))
    return (mm - complex(stimulus.x_mm, stimulus.y_mm)) * turn


def _shows(stimulus: Stimulus, mm: Any) -> Any:
    if isinstance(stimulus, Placed | Warped):
        return _shows(stimulus.stimulus, _inward(stimulus, mm))
    if not isinstance(stimulus, Masked):
        return np.ones(mm.shape, bool)
    x = 2 * abs(mm.real - stimulus.x_mm) / stimulus.length_mm
    y = 2 * abs(mm.imag - stimulus.y_mm) / (stimulus.width_mm or stimulus.length_mm)
    return ((np.hypot if stimulus.shape == "ellipse" else np.maximum)(x, y) < 1) != stimulus.outside
