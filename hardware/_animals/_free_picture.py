"""Free larvae in their wells, lit from below."""

import math
from typing import Any

import cv2
import numpy as np

from hardware._animals._free_larvae import PITCH
from hardware._animals._free_settings import FreeSettings

_LENGTH_MM = 4.0
_LIGHT = 170
_FINE = 3  # A larva is drawn this many times larger, and then shrunk.
_ALONG = np.linspace(0, 1, 15)
_WIDTHS_MM = np.interp(_ALONG, [0, 0.1, 0.25, 0.4, 1], [0.4, 0.42, 0.45, 0.25, 0.08])
_SHADES = np.interp(_ALONG, [0, 0.1, 0.22, 0.4, 1], [130, 120, 85, 150, 215])


class FreePicture:
    def __init__(
        self, settings: FreeSettings, centres_mm: Any, noise: float, random: np.random.Generator
    ) -> None:
        scale = self._scale = settings.px_per_mm
        margin = 0.1 if len(centres_mm) == 1 else 0.3
        sides = (settings.rows + margin, settings.columns + margin)
        self.shape = height, width = [
            2 * round(n * PITCH * settings.well_mm * scale / 2) for n in sides
        ]
        self._middle = complex(width - 1, height - 1) / 2
        ground = np.full((height, width), _LIGHT, np.uint8)
        radius = round(settings.well_mm * scale / 2) + 2  # The wall's line lies outside the well.
        for centre in self.to_px(centres_mm):
            x, y = round(centre.real), round(centre.imag)
            if settings.square:
                cv2.rectangle(ground, (x - radius, y - radius), (x + radius, y + radius), (125,), 2)
            else:
                cv2.circle(ground, (x, y), radius, (125,), 2, cv2.LINE_AA)
        for x, y in random.integers(0, (width, height), (8 + len(centres_mm), 2)).tolist():
            cv2.circle(ground, (x, y), max(1, round(0.1 * scale)), (110,), -1, cv2.LINE_AA)
        lit = cv2.GaussianBlur(ground, (0, 0), 0.8) * np.linspace(
            0.9, 1.05, width, dtype=np.float32
        )
        grains = (random.standard_normal((height, width), np.float32) for _ in range(5))
        self._grounds = [np.clip(lit + noise * grain, 0, 255).astype(np.uint8) for grain in grains]
        self._random = random
        self._drawn: dict[int, tuple[Any, ...]] = {}

    def to_px(self, mm: Any) -> Any:
        return self._middle + self._scale * np.conj(mm)

    def to_mm(self, px: Any) -> Any:
        return np.conj(px - self._middle) / self._scale

    def draw(self, heads_mm: Any, headings_rad: Any, bends_rad: Any) -> Any:
        pixels = self._grounds[self._random.integers(len(self._grounds))].copy()
        for fish, pose in enumerate(zip(heads_mm, headings_rad, bends_rad, strict=True)):
            if self._drawn.get(fish, (None,))[0] != pose:
                self._drawn[fish] = pose, *self._shadow(*pose)
            _, place, shadow = self._drawn[fish]
            if shadow.size:
                pixels[place] = cv2.multiply(pixels[place], shadow, scale=1 / 255)
        return pixels

    def _shadow(self, head_mm: complex, heading_rad: float, bend_rad: float) -> tuple[Any, Any]:
        """Where it falls, and the light that passes, of 255."""
        ways = -np.exp(1j * (heading_rad + bend_rad * np.maximum(_ALONG[1:] - 0.25, 0) / 0.75))
        line = head_mm + np.append(0, np.cumsum(ways)) * 0.92 * _LENGTH_MM / len(ways)
        points = self.to_px(np.append(line, head_mm + 0.22j * ways[0] * np.array([1, -1])))
        pad, (height, width) = 0.5 * self._scale, self.shape
        left, top = (max(0, int(v.min() - pad)) for v in (points.real, points.imag))
        right = min(width, math.ceil(points.real.max() + pad))
        bottom = min(height, math.ceil(points.imag.max() + pad))
        fine = np.full(((bottom - top) * _FINE, (right - left) * _FINE), 255, np.uint8)
        points = 16 * ((points - complex(left - 0.5, top - 0.5)) * _FINE - (0.5 + 0.5j))
        at = [(round(z.real), round(z.imag)) for z in points.tolist()]
        for k in reversed(range(len(ways))):
            thickness = max(1, round(_WIDTHS_MM[k] * self._scale * _FINE))
            cv2.line(fine, at[k], at[k + 1], (_SHADES[k],), thickness, cv2.LINE_AA, 4)
        for eye in at[-2:]:
            cv2.circle(fine, eye, round(16 * 0.17 * self._scale * _FINE), (40,), -1, cv2.LINE_AA, 4)
        shadow = cv2.resize(fine, (right - left, bottom - top), interpolation=cv2.INTER_AREA)
        return (slice(top, bottom), slice(left, right)), cv2.GaussianBlur(shadow, (3, 3), 0.6)
