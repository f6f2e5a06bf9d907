"""Draws stimuli into arrays, at 10 px to the mm, in a widget like the operator's preview."""

import os
import sys

import numpy as np
import pytest
from PyQt6.QtOpenGL import QOpenGLFramebufferObject
from PyQt6.QtOpenGLWidgets import QOpenGLWidget

from hardware._projectors._optics import Optics
from hardware._projectors._renderer import Renderer, surface_format
from stimuli._screen import Screen

needs_display = pytest.mark.skipif(
    sys.platform == "linux" and not os.getenv("DISPLAY"), reason="OpenGL needs a DISPLAY"
)
WIDTH, HEIGHT = 240, 200
X_MM = (np.arange(WIDTH) + 0.5 - WIDTH / 2) / 10
Y_MM = (HEIGHT / 2 - np.arange(HEIGHT) - 0.5)[:, None] / 10


@pytest.fixture(scope="module")
def draw(qapp):
    widget, renderer = QOpenGLWidget(), Renderer()
    widget.setFormat(surface_format())
    widget.grabFramebuffer()

    def draw(stimulus, elapsed_s=0.0, position_mm=0.0, screen=None, lit=False, **optics):
        widget.makeCurrent()
        target = QOpenGLFramebufferObject(WIDTH, HEIGHT)
        target.bind()
        renderer.screen, renderer.optics = screen or Screen(), Optics(**{"gamma": 1, **optics})
        renderer.draw(stimulus, elapsed_s, position_mm, WIDTH, HEIGHT, lit)
        image = target.toImage()
        data = image.constBits().asstring(image.sizeInBytes())
        return np.frombuffer(data, np.uint8).reshape(HEIGHT, WIDTH, 4)[..., 2::-1] / 255

    yield draw
    widget.close()
