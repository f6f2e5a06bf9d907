"""Pictures of stimuli, for a caller that has no Qt."""

import functools
import multiprocessing
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._devices import DeviceError
from hardware._system import has_desktop
from stimuli._screen import Screen

_NO_DISPLAY = "Drawing it needs a display with OpenGL 3.3."


class PainterProcess:
    """It draws in a process of its own, since Qt ends a process whose display does not answer."""

    def __init__(self, screen: Screen, size_px: tuple[int, int]) -> None:
        self._setting = size_px, screen
        self._process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))

    def draw(self, *shown: Any) -> NDArray[np.uint8]:
        """Grey pixels for a stimulus, its elapsed time and its position. Raises DeviceError."""
        if not has_desktop():
            raise DeviceError(_NO_DISPLAY)
        try:
            return self._process.submit(_draw, *self._setting, *shown).result()
        except (BrokenExecutor, DeviceError) as error:
            raise DeviceError(_NO_DISPLAY) from error

    def close(self) -> None:
        self._process.shutdown(cancel_futures=True)


@functools.cache
def _painter(size_px: tuple[int, int]) -> tuple[Any, Any]:
    from PyQt6.QtGui import QGuiApplication

    from hardware._projectors._offscreen import OffscreenPainter

    return QGuiApplication([]), OffscreenPainter(*size_px)


def _draw(size_px: tuple[int, int], *shown: Any) -> NDArray[np.uint8]:
    image = _painter(size_px)[1].image(*shown)
    content = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return content.reshape(*size_px[::-1], 4)[..., 1].copy()
