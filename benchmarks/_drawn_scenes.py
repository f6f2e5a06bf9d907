"""Random dishes, with walls, dirt and fish, through random cameras, for `train_fish.py`."""

from typing import NamedTuple

import cv2
import numpy as np

from benchmarks._drawn_fish import Fish, fish


class Scene(NamedTuple):
    pixels: np.ndarray
    background: np.ndarray | None
    polarity: int
    length_px: float
    fish: list[Fish]
    reflections: list[complex]


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _turn(rng):
    return np.exp(2j * np.pi * rng.random())


def _place(rng, side):
    return complex(*rng.uniform(0, side, 2))


def _clouds(rng, side, cells):
    coarse = rng.standard_normal((max(int(cells), 2),) * 2, np.float32)
    return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)


def _wall(rng, side, length):
    """Rings, bands and steps that vary along their way. Also their centre and radius."""
    radius = length * _spread(rng, 0.9, 25)
    centre = side * (0.5 + 0.5j) + _turn(rng) * (radius + rng.uniform(-0.25, 0.25) * side)
    y, x = np.ogrid[:side, :side]
    out = np.hypot(x - centre.real, y - centre.imag, dtype=np.float32) - radius
    places = np.linspace(-0.5, 1.5, 256)
    index = np.clip((out / length + 0.5) * 127.5, 0, 255).astype(np.uint8)
    density = np.zeros((side, side), np.float32)
    for layer in range(rng.integers(1, 4)):
        profile = np.zeros(256)
        for _ in range(rng.integers(1, 4)):
            off = (places - rng.uniform(-0.1, 0.9 if layer else 0.15)) / _spread(rng, 0.015, 0.15)
            shape = np.exp(-(off**2)) if rng.random() < 0.75 else 0.3 + 0.3 * np.tanh(2 * off)
            profile += shape * _spread(rng, 0.04, 0.9) * rng.choice([1, 1, 1, -0.4])
        uneven = 1 + rng.uniform(0, 0.9) * _clouds(rng, side, side / length * _spread(rng, 0.5, 4))
        density += cv2.LUT(index, profile.astype(np.float32)) * np.maximum(uneven, 0)
    if rng.random() < 0.15:
        density += rng.uniform(0.5, 3) * np.clip(out / rng.uniform(1, 0.2 * length + 1), 0, 1)
    return density, centre, radius


def _litter(rng, side, length, count, wall):
    """Specks, clumps, bubbles, fibres, wedges, ribs, letters and probes."""
    layers = np.zeros((2, 2 * side, 2 * side), np.uint8)

    def stroke(points, width, shade):
        points = np.int32(np.c_[np.real(points), np.imag(points)] * 32)
        cv2.polylines(layer, [points], False, int(shade), max(round(2 * width), 1), 8, 4)

    for number in range(count):
        layer, at, way, kind = layers[number % 2], _place(rng, side), _turn(rng), rng.random()
        size, shade = length * _spread(rng, 0.4, 2), _spread(rng, 12, 255)
        if wall and rng.random() < 0.4:
            outward = (at - wall[0]) / abs(at - wall[0])
            at = wall[0] + outward * (wall[1] + length * rng.uniform(-0.1, 0.7))
            way = outward * 1j ** rng.integers(4)
        if kind < 0.4:
            for _ in range(rng.choice([1, 1, 2, 4])):
                stroke([at, at + way * size * _spread(rng, 0.01, 0.2)], size * 0.3 * kind, shade)
                at, way = at + 0.12 * size * _turn(rng), _turn(rng)
        elif kind < 0.5:
            ring = at + size * rng.uniform(0.05, 0.3) * np.exp(1j * np.linspace(0, 6.3, 20))
            stroke(ring, size * rng.uniform(0.02, 0.1), shade)
        elif kind < 0.57:  # A streak that fades, perhaps from a corner.
            width, shade = size * rng.uniform(0.02, 0.09), rng.uniform(40, 200)
            for part in np.linspace(1, 0.1, 6):
                stroke([at, at + 0.6 * way * size * part], width, shade * (1.1 - part))
            if rng.random() < 0.6:
                stroke([at, at + way * size * np.exp(1j * rng.uniform(0.5, 5.8))], width, shade / 4)
        elif kind < 0.76:
            turns = np.cumsum(rng.normal(0, _spread(rng, 0.02, 0.6), 12))
            path, width = at + way * np.cumsum(np.exp(1j * turns)) * size / 11, rng.uniform(0, 0.06)
            stroke(path, size * width, shade)
            if rng.random() < 0.3:
                knot = path[rng.integers(12)]
                stroke(
                    [knot, knot], size * (width + rng.uniform(0.01, 0.06)), min(1.3 * shade, 255)
                )
        elif kind < 0.84:
            wide = 1j * rng.uniform(0.02, 0.2)
            corners = at + way * size * np.array([wide, rng.uniform(0.3, 1), -wide, -rng.random()])
            points = np.int32(np.c_[corners.real, corners.imag] * 32)
            cv2.fillPoly(layer, [points], int(0.6 * shade), 8, 4)
        elif kind < 0.92:
            gap = 1j * way * size * rng.uniform(0.1, 0.4)
            rib = [at + way * size, at, at + gap, at + gap + way * size * rng.random()]
            stroke(rib, size * rng.uniform(0.02, 0.1), 0.6 * shade)
        elif kind < 0.96:
            letter, corner = chr(rng.integers(48, 91)), (int(2 * at.real), int(2 * at.imag))
            cv2.putText(layer, letter, corner, 0, size / 18, int(0.5 * shade), int(size / 14) + 1)
        else:
            stroke([at, at - way * size * 1.5], size * 0.04, 0.2 * shade)
            stroke([at, at + way * 2 * side], size * _spread(rng, 0.08, 0.7), shade)
    density = cv2.resize(cv2.add(*layers), (side, side), interpolation=cv2.INTER_AREA) / np.float32(
        150
    )
    density *= np.exp(rng.uniform(0, 0.5) * _clouds(rng, side, side / length * rng.uniform(2, 8)))
    return cv2.GaussianBlur(density, (0, 0), 0.3 + length * _spread(rng, 0.001, 0.03))


def _camera(rng, side, length, glowing):
    """A function from density to grey, and the polarity of what it shows."""
    light = np.exp(rng.uniform(0, 0.2) * _clouds(rng, side, 3))
    level = _spread(rng, 20, 100) if rng.random() < 0.25 else rng.uniform(100, 250)
    ground = _spread(rng, 3, 70) if glowing else level * rng.uniform(0, 0.4) * rng.random()
    blur, gamma = _spread(rng, 0.35, 0.8 + 0.025 * length), _spread(rng, 0.65, 1.5)
    noise, sharpen = _spread(rng, 0.3, 1 + level / 22), rng.uniform(0, 1.2) * (rng.random() < 0.2)
    quality = int(rng.uniform(20, 95)) if rng.random() < 0.5 else 0
    inverted = not glowing and rng.random() < 0.1

    def film(density):
        passed = np.exp(-gamma * density)
        grey = ground + level * (1 - passed) if glowing else ground + (level - ground) * passed
        grey = cv2.GaussianBlur(grey * light, (0, 0), blur)
        if sharpen:
            grey += sharpen * (grey - cv2.GaussianBlur(grey, (0, 0), 1.5))
        grey += noise * rng.standard_normal(grey.shape, np.float32)
        pixels = grey.clip(0, 255).astype(np.uint8)
        if quality:
            pixels = cv2.imdecode(cv2.imencode(".jpg", pixels, [1, quality])[1], 0)
        return 255 - pixels if inverted else pixels

    return film, 1 if glowing or inverted else -1


def scene(rng):
    length = _spread(rng, 12, 30) if rng.random() < 0.22 else _spread(rng, 28, 85)
    side, glowing = int(max(3.4 * length, 80)), rng.random() < 0.15
    fixed = _spread(rng, 0.003, 0.06) * _clouds(rng, side, side / length * _spread(rng, 1, 12))
    wall = None
    if rng.random() < 0.65:
        density, *wall = _wall(rng, side, length)
        fixed += density
    count = rng.choice([0, 2, 3, 4], p=[0.15, 0.25, 0.35, 0.25])
    fixed += _litter(rng, side, length, int(_spread(rng, 2, 25) * (1 if count else 2)), wall)
    school, reflections, density = [], [], np.zeros_like(fixed)
    pigment = _spread(rng, 0.2, 0.7) if rng.random() < 0.2 else rng.uniform(0.7, 2)
    for _ in range(count):
        head, forward, curl = 0.1 * side * (1 + 1j) + _place(rng, 0.8 * side), _turn(rng), None
        size = length * rng.uniform(0.85, 1.15)
        if wall and rng.random() < 0.5:
            outward, way = (head - wall[0]) / abs(head - wall[0]), rng.choice([-1, 1])
            head = wall[0] + outward * (wall[1] + length * rng.uniform(-0.2, 0.2))
            forward = outward * np.exp(1j * way * (1.57 - abs(rng.normal(0, 0.5))))
            curl = -way * rng.uniform(0, 1) * size / wall[1]
            if rng.random() < 0.3:
                reflections.append(head + outward * length * rng.uniform(0.2, 0.5))
                image = fish(rng, side, size, reflections[-1], -(outward**2) / forward, glowing, 0)
                density += image.density * pigment * rng.uniform(0.08, 0.4)
        school.append(fish(rng, side, size, head, forward, glowing, curl))
        density += pigment * school[-1].density
    film, polarity = _camera(rng, side, length, glowing)
    if rng.random() > 0.3:
        return Scene(film(fixed + density), None, polarity, length, school, reflections)
    # What a fish that barely moved leaves in a background; a nudge; and things that drift.
    shift = np.rint(rng.normal(0, 0.15 * length, 2)).astype(int)
    left = np.minimum(density, np.roll(density, shift, (0, 1))) * (rng.random() < 0.3)
    before = np.roll(fixed, rng.integers(-3, 4, 2) * (rng.random() < 0.25), (0, 1))
    pixels = film(fixed + density + _litter(rng, side, length, rng.integers(6), None))
    return Scene(pixels, film(before + left), polarity, length, school, reflections)
