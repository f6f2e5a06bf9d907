"""Draws a stimulus into memory, as the animal sees it: for the window and for films."""

import math
from typing import Any

from PyQt6.QtGui import QImage, QOffscreenSurface, QOpenGLContext
from PyQt6.QtOpenGL import QOpenGLFramebufferObject

from hardware._devices import DeviceError
from hardware._projectors._optics import Optics
from hardware._projectors._renderer import Renderer, surface_format
from stimuli import Stimulus
from stimuli._screen import Screen

_FLAT_MM = 60.0


class OffscreenPainter:
    """Needs a Qt application. An OpenGL widget would make a whole window depend on OpenGL."""

    def __init__(self, width_px: int, height_px: int) -> None:
        self._size_px = width_px, height_px
        self._context, self._surface = QOpenGLContext(), QOffscreenSurface()
        self._context.setFormat(surface_format())
        self._surface.setFormat(surface_format())
        self._surface.create()
        if not (self._context.create() and self._context.makeCurrent(self._surface)):
            raise DeviceError("This display has no OpenGL 3.3. The run itself is not affected.")
        self._buffer: Any = QOpenGLFramebufferObject(width_px, height_px)
        self._renderer: Any = Renderer()

    @staticmethod
    def width_mm(screen: Screen) -> float:
        """How much of the screen a picture spans."""
        return _FLAT_MM if screen.shape == "flat" else math.pi * screen.distance_mm

    def image(
        self, screen: Screen, stimulus: Stimulus, elapsed_s: float, position_mm: float
    ) -> QImage:
        self._context.makeCurrent(self._surface)
        self._renderer.screen = screen
        self._renderer.optics = Optics(px_per_mm=self._size_px[0] / self.width_mm(screen))
        self._buffer.bind()
        self._renderer.draw(stimulus, elapsed_s, position_mm, *self._size_px)
        image: QImage = self._buffer.toImage()
        return image

    def close(self) -> None:
        self._context.makeCurrent(self._surface)
        self._buffer = self._renderer = None
        self._context.doneCurrent()
