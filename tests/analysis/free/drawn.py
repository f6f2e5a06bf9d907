"""Larvae and plates drawn from circles, sharing nothing with the simulated camera."""

import cv2
import numpy as np


def plate(rows, columns, pitch_px, square=False, turn_rad=0.0, margin=0.3, fill=0.84, dark=False):
    """A picture, and its wells' centres. Walls are lines, or with `dark` all but the wells."""
    width, height = (
        int(pitch_px * (along + 2 * margin + abs(turn_rad) * across))
        for along, across in ((columns, rows), (rows, columns))
    )
    step = pitch_px * np.exp(1j * turn_rad)
    first = complex(width, height) / 2 - step * complex(columns - 1, rows - 1) / 2
    y, x = np.mgrid[:height, :width]
    place = (x + 1j * y - first) / step
    off = (
        place - place.real.round().clip(0, columns - 1) - 1j * place.imag.round().clip(0, rows - 1)
    )
    out = np.maximum(abs(off.real), abs(off.imag)) if square else abs(off)
    out_px = (out - fill / 2) * pitch_px
    light = 125 - 75 * np.tanh(out_px) if dark else 190 - 110 * np.exp(-((out_px / 2) ** 2))
    return light, first + step * (np.arange(columns) + 1j * np.arange(rows)[:, None]).ravel()


def filmed(light, poses, length_px, seed=0):
    """`light` with a dark larva at each (head, heading), and noise."""
    cover = np.zeros([4 * side for side in light.shape], np.float32)
    along = np.linspace(0.93, 0, 60)
    radii = np.interp(along, [0, 0.2, 0.35, 0.93], [0.065, 0.055, 0.028, 0.008])
    shades = np.interp(along, [0, 0.25, 0.4, 0.93], [0.45, 0.5, 0.35, 0.15])
    eyes = [(0.048j, 0.036, 0.9), (-0.048j, 0.036, 0.9)]
    for head, heading in poses:
        for back, radius, shade in [*zip(along, radii, shades, strict=True), *eyes]:
            at = 64 * (head - back * length_px * np.exp(1j * heading)) + 24 + 24j
            size = int(64 * radius * length_px)
            cv2.circle(cover, (int(at.real), int(at.imag)), size, float(shade), -1, 8, 4)
    cover = cv2.resize(cover, light.shape[::-1], interpolation=cv2.INTER_AREA)
    noise = np.random.default_rng(seed).normal(0, 3, light.shape)
    return (cv2.GaussianBlur(light * (1 - cover), (0, 0), 0.7) + noise).clip(0, 215).astype("u1")
