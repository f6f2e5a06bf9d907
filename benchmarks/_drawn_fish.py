"""Fish of random age, build and pose, as optical density, for `train_fish.py`."""

from typing import NamedTuple

import cv2
import numpy as np

_SAMPLES_A_PX = 2


class Fish(NamedTuple):
    density: np.ndarray  # Of the whole scene.
    head: complex
    forward: complex
    length_px: float
    width_px: float  # Of the head.


def _straight(rng, s, t, glowing):
    """The density at `s` lengths from the snout and `t` aside, the head's place, and its width."""
    u = rng.uniform

    def oval(at, aside, long, wide, edge=3.0):
        reach = ((s - at) / long) ** 2 + ((t - aside) / wide) ** 2
        return np.clip(edge * (1 - reach) / 2 + 0.5, 0, 1)

    age = rng.choice(["larva", "embryo", "juvenile"], p=[0.55, 0.27, 0.18])
    half = u(0.075, 0.125) if age == "embryo" else u(0.06, 0.105)
    roll = u(-1.57, 1.57) if rng.random() < (0.55 if age == "embryo" else 0.15) else u(-0.2, 0.2)
    side, head = abs(np.sin(roll)), 0.11 if age == "juvenile" else u(0.055, 0.085)
    if age == "juvenile":
        widths = half * np.array([0.3, 0.9, u(0.85, 1.15), u(0.45, 0.8), u(0.15, 0.35), 0.1])
        shades = np.array([0.8, 1, u(0.7, 1.2), u(0.5, 1), u(0.25, 0.8), u(0, 0.2)])
    else:
        widths = np.array(
            [0.4 * half, 0.7 * half, u(0.035, 0.065), u(0.02, 0.045), u(0.012, 0.028), 0.007]
        )
        widths[3:] *= 1 + side * u(0, 1.2)
        shades = np.array([0.15, u(0.15, 0.7), u(0.35, 1.1), u(0.2, 0.95), u(0.08, 0.65), 0.08])
        shades[3:] *= (1 - 0.5 * side) * (u(0.1, 0.6) if rng.random() < 0.25 else 1)
    knots = [0, 0.09, 0.27, 0.5, 0.78, 1]
    across = t / np.interp(s, knots, widths)
    body = np.clip(1.2 - across**2, 0, 1)
    if age != "juvenile" and rng.random() < 0.2 + 0.6 * side:  # Pigment along the edges.
        body *= 1 - u(0.3, 0.85) * np.exp(-3 * across**2) * (s > u(0, 0.4))
    density = body * np.interp(s, knots, shades)
    if age == "embryo":
        size = u(0.06, 0.13)
        yolk = u(0.17, 0.26), np.sin(roll) * u(0.03, 0.09), size * u(1, 1.3), size * u(0.7, 1)
        density += u(0.1, 0.6) * (oval(*yolk) - u(0, 0.8) * oval(*yolk, edge=0.9) ** 2)
    elif age == "larva":
        bladder = u(0.24, 0.33), 0, u(0.04, 0.075), u(0.02, 0.04)
        density += u(0, 0.9) * (oval(*bladder) - u(0, 1) * oval(*bladder, edge=1) ** 4)
    for way in (-1, 1):
        density += u(0, 0.15) * oval(0.22, way * half, 0.05, 0.025)
    mottle = cv2.resize(rng.normal(0, u(0, 0.35), (7, 24)), density.shape[::-1])
    density = density * np.exp(mottle) * (u(0.4, 1.3) if age != "juvenile" else 1)
    radius = half * u(0.36, 0.5)
    dark = u(0, 0.6) if age == "juvenile" or rng.random() < 0.12 else u(0.7, 1.8)
    apart, long = (half - radius) * np.cos(roll), radius * u(1, 1.45)
    eyes = np.maximum(*(oval(head, way * apart, long, radius) for way in (-1, 1)))
    if glowing:  # In a dark field edges scatter most, and eyes may be black.
        solid = np.minimum(density + 0.4 * eyes, 0.5)
        edges = np.hypot(*np.gradient(solid))
        density = density + u(0, 1.2) * edges / edges.max()
        density = density * (1 - u(0, 1) * eyes) if rng.random() < 0.6 else density + 0.6 * eyes
        return density, head, 2 * half
    return density + dark * eyes, head, 2 * half


def fish(rng, side_px, length_px, head, forward, glowing, curl=None):
    """`curl` is how far the body turns, in radians. By default anything up to a full coil."""
    count = max(int(_SAMPLES_A_PX * length_px), 48)
    s, t = np.linspace(0, 1, count), np.linspace(-0.2, 0.2, int(0.4 * count))[:, None]
    density, at, width = _straight(rng, s, t, glowing)
    wave = 0.0
    if curl is None:
        curl = rng.normal(0, 1) * rng.choice([0.15, 1.2, 4.0], p=[0.45, 0.3, 0.25])
        wave = rng.uniform(0, 1.2) * (rng.random() < 0.35)
    bent = np.clip((s - rng.uniform(0.1, 0.3)) / 0.8, 0, 1)
    angles = np.clip(curl, -6.5, 6.5) * bent ** rng.uniform(0.8, 1.5)
    angles += wave * bent * np.sin(rng.uniform(5, 9) * s + rng.uniform(0, 7))
    back = -forward * np.exp(1j * angles)
    spine = np.cumsum(back) / count
    points = head + length_px * (spine - spine[int(at * count)] + 1j * t * back)
    stretch = np.clip(1 - t * np.gradient(angles) * count, 0.2, 2)
    mass = density * stretch * (length_px / count) ** 2
    drawn = _splat(points, mass, side_px)
    if rng.random() < 0.08:  # It moved during the exposure.
        smear = length_px * rng.uniform(0.03, 0.1) * forward * np.exp(1j * rng.normal())
        drawn = (drawn + sum(_splat(points + k * smear, mass, side_px) for k in (-0.5, 0.5))) / 3
    return Fish(drawn, head, forward, length_px, width * length_px)


def _splat(points, mass, side_px):
    x, y = points.real, points.imag
    inside = (mass > 0) & (np.minimum(x, y) >= 0) & (np.maximum(x, y) < side_px - 1)
    (j, x), (i, y), mass = np.divmod(x[inside], 1), np.divmod(y[inside], 1), mass[inside]
    first = (i * side_px + j).astype(int)
    places = np.concatenate([first, first + 1, first + side_px, first + side_px + 1])
    shares = np.concatenate([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])
    whole = np.bincount(places, shares * np.tile(mass, 4), side_px**2)
    return whole.reshape(side_px, side_px).astype(np.float32)
