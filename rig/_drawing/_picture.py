"""A camera's frame, with what its trackers found."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hardware._devices import Pixels
from rig._contracts import Picture

Levels = tuple[float, float]  # The values that are shown as black and as white.

_COLOURS = ("#ff9d00", "#35c4ff", "#3ddc84", "#ff6ec7")
_GUIDE = "#35c4ff"


def grey_levels(frames: Sequence[Pixels]) -> Levels:
    """Black stays black, so that a change of light shows. Deep frames seldom fill their range."""
    return 0.0, max(1.0, *(1.05 * float(np.percentile(pixels, 99.9)) for pixels in frames))


def draw_picture(picture: Picture, size_px: tuple[int, int], levels: Levels) -> Image.Image:
    black, white = levels
    grey = np.clip((picture.pixels - np.float32(black)) * (255 / (white - black)), 0, 255)
    image = Image.fromarray(grey.astype(np.uint8)).resize(size_px, Image.Resampling.BILINEAR)
    image = image.convert("RGB")
    scale = np.divide(size_px, picture.pixels.shape[::-1]) / picture.step
    pen, width = ImageDraw.Draw(image), max(1, round(max(size_px) / 280))

    def placed(points_px: Any) -> Any:  # A pixel's centre is half a pixel from its corner.
        return (np.reshape(points_px, (-1, 2)) + 0.5) * scale - 0.5

    for index, overlay in enumerate(picture.overlays.values()):
        colour = _COLOURS[index % len(_COLOURS)]
        if overlay.guide and overlay.guide.line_px:
            pen.line(placed(overlay.guide.line_px).ravel().tolist(), _GUIDE, 1)
        lines = (overlay.outlines_px, _GUIDE, 1), (overlay.lines_px, colour, width)
        for lines_px, ink, thickness in lines:
            points = placed(() if lines_px is None else lines_px)
            for part in np.split(points, np.flatnonzero(np.isnan(points).any(1))):
                if len(line := part[np.isfinite(part).all(1)]) > 1:
                    pen.line(line.ravel().tolist(), ink, thickness, "curve")
        if overlay.dots_px is not None:
            dots, radius = placed(overlay.dots_px), 1.3 * width
            for x, y in dots[np.isfinite(dots).all(1)].tolist():
                pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)
    return image


def write(image: Image.Image, place: tuple[float, float], text: str, anchor: str = "la") -> None:
    """White on a dark patch, to be read on any footage."""
    pen = ImageDraw.Draw(image, "RGBA")
    left, top, right, bottom = pen.textbbox(place, text, _font(), anchor)
    pen.rectangle((left - 4, top - 3, right + 4, bottom + 3), (0, 0, 0, 170))
    pen.text(place, text, "white", _font(), anchor)


@functools.cache
def _font() -> Any:
    return ImageFont.load_default(15)
