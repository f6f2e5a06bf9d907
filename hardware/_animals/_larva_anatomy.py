"""How much light each part of the simulated larva and its dish lets through.

Places are in body lengths: `ahead` of the tail's base, and `aside` from the midline.
"""

import numpy as np
from numpy.typing import NDArray

from hardware._animals._larva_bout import Floats

TAIL = 0.68  # Of the body's length.
TAIL_HALF_WIDTH = 0.027  # At its base.
EYE_AHEAD, EYE_ASIDE, EYE_LONG, EYE_SHORT, EYE_DARKNESS = 0.262, 0.042, 0.04, 0.026, 0.88


def _inside(depth: Floats, blur: float) -> Floats:
    """From 0 well outside an outline to 1 well inside it."""
    return 0.5 + 0.5 * np.tanh(depth / blur)


def _oval(ahead: Floats, aside: Floats, length: float, width: float, blur: float) -> Floats:
    return _inside((1.0 - np.hypot(ahead / length, aside / width)) * min(length, width), blur)


def tail_half_width(along: Floats) -> Floats:
    """In body lengths, at `along` from 0 (base) to 1 (tip)."""
    return np.asarray(TAIL_HALF_WIDTH * (1.0 - 0.86 * np.clip(along, 0.0, 1.0)))


def tail_opacity(along: Floats, aside: Floats, blur: float, random: np.random.Generator) -> Floats:
    """A tapering, fading band with a row of pigment cells down its middle."""
    half_width = tail_half_width(along)
    muscle = (0.36 - 0.08 * along) * _inside(half_width - np.abs(aside), blur)
    pigment = 0.3 * (1.0 - 0.6 * along) * np.exp(-((aside / (0.35 * half_width + blur)) ** 2))
    for spot in random.uniform(0.0, 0.9, 45):
        off = random.normal(0.0, 0.3) * TAIL_HALF_WIDTH * (1.0 - spot)
        pigment += 0.16 * np.exp(-(((along - spot) * TAIL) ** 2 + (aside - off) ** 2) / 0.005**2)
    opacity = 1.0 - (1.0 - muscle) * np.exp(-pigment)
    return np.asarray(opacity * _inside((0.995 - along) * TAIL, blur))


def eye_transmission(ahead: Floats, side: Floats, blur: float) -> Floats:
    """An eye at rest, `side` being the distance from the midline."""
    return 1.0 - EYE_DARKNESS * _oval(
        ahead - EYE_AHEAD, side - EYE_ASIDE, EYE_LONG, EYE_SHORT, blur
    )


def head_transmission(
    ahead: Floats, aside: Floats, blur: float, random: np.random.Generator
) -> Floats:
    """Everything in front of the tail's base: trunk, swim bladder, fins, head and eyes."""
    side = np.abs(aside)
    outline = np.interp(
        ahead,
        [0.0, 0.08, 0.15, 0.2, 0.27, 0.305, 0.32, 0.33],
        [TAIL_HALF_WIDTH, 0.04, 0.043, 0.056, 0.056, 0.035, 0.005, -0.05],
    )
    light = 1.0 - 0.36 * _inside(outline - side, blur)
    light *= 1.0 - 0.26 * np.exp(-((aside / 0.012) ** 2)) * _inside(0.2 - ahead, 0.03)
    light *= 1.0 - 0.62 * _oval(ahead - 0.085, aside, 0.07, 0.027, 2 * blur)
    light *= eye_transmission(ahead, side, blur)
    fin = side - 0.05 - 0.3 * (0.15 - ahead)
    light *= 1.0 - 0.14 * _oval(ahead - 0.115, fin, 0.04, 0.004, blur)
    for x, y in zip(random.uniform(0.14, 0.24, 22), random.normal(0.0, 0.018, 22), strict=True):
        light *= 1.0 - 0.35 * np.exp(-((ahead - x) ** 2 + (aside - y) ** 2) / 0.006**2)
    return np.where(ahead > 0, light, 1.0)


def dish_brightness(
    ahead: Floats, aside: Floats, random: np.random.Generator
) -> NDArray[np.float64]:
    """Uneven infrared light, from 0 to 1, with mottling, dust and the cut edge of the agarose."""
    light = 0.74 * np.exp(-0.16 * ((ahead + 0.1) ** 2 + aside**2))
    x, y = ahead.astype(np.float32), aside.astype(np.float32)  # Single sines are much faster.
    for kx, ky, phase in random.normal(0.0, 25.0, (14, 3)).tolist():
        light *= 1.0 + 0.005 * np.sin(kx * x + ky * y + phase)
    edge = ahead - 0.015 - 0.06 * aside - 0.004 * np.sin(17.0 * aside + random.uniform(0, 6))
    light *= 1.0 - 0.04 * _inside(edge, 0.004) - 0.16 * _inside(0.003 - np.abs(edge), 0.003)
    for dust_x, dust_y in random.uniform(-0.8, 0.8, (10, 2)):
        squared = (ahead - dust_x) ** 2 + (aside - dust_y) ** 2
        near = squared < 0.03**2
        light[near] *= 1.0 - 0.2 * np.exp(-squared[near] / 0.006**2)
    return np.asarray(light)
