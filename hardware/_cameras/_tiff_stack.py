"""A multi-page TIFF, read as a video."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import numpy as np

from analysis import InputError
from hardware._cameras._video_reader import unreadable
from hardware._devices import Pixels

SUFFIXES = (".tif", ".tiff")
_DESCRIPTION_TAG = 270


class TiffStack:
    """Has the methods of `VideoReader`. Only ImageJ's stacks can say what their rate is."""

    codec = "tiff"

    def __init__(self, path: Path, fps: float | None) -> None:
        from PIL.TiffImagePlugin import TiffImageFile

        self.path = path
        with self._reading():
            self._image = TiffImageFile(path)
        try:
            with self._reading():
                self.frame_count: int = self._image.n_frames
                description = str(self._image.tag_v2.get(_DESCRIPTION_TAG, ""))
            imagej = dict(re.findall(r"^(\w+)=(\d+\.?\d*(?:[eE]-?\d+)?)$", description, re.M))
            if float(imagej.get("images", 0)) > self.frame_count:
                raise InputError(f"{path} lists only some of its pages. Save it as AVI instead.")
            interval_s = 0.0 if "tunit=" in description else float(imagej.get("finterval", 0))
            self.fps = fps or (1 / interval_s if interval_s else float(imagej.get("fps", 0)))
            if not self.fps:
                raise InputError(f"{path} does not say what its frame rate is. Give it with --fps.")
            self.width_px, self.height_px = self._image.size
            self._mode = self._image.mode
            if self._mode in ("I", "F"):
                raise InputError(f"{path} has signed or 32-bit pixels. Save it as 8- or 16-bit.")
            self.bits: Literal[8, 16] = 16 if self._mode.startswith("I;16") else 8
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._image.close()

    def __len__(self) -> int:
        return self.frame_count

    def frames(self) -> Iterator[tuple[float, Pixels]]:
        for number in range(self.frame_count):
            yield number / self.fps, self.frame(number)

    def frame(self, number: int) -> Pixels:
        if not 0 <= number < self.frame_count:
            raise IndexError(f"{self.path.name} has no frame {number}")
        image = self._image
        with self._reading():
            image.seek(number)
            if (image.width, image.height, image.mode) == (
                self.width_px,
                self.height_px,
                self._mode,
            ):
                if self.bits == 16:
                    return np.array(image).astype(np.uint16)
                return np.array(image.convert("L"))
        raise unreadable(self.path, f"page {number + 1} differs in size or depth from the first")

    def sample(self, count: int) -> list[Pixels]:
        stride = max(self.frame_count // count, 1)
        return [self.frame(number) for number in range(0, self.frame_count, stride)[:count]]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Pillow reports damage by many kinds of exception, after warnings that add nothing."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (OSError, SyntaxError, ValueError, TypeError, EOFError, KeyError) as error:
            raise unreadable(self.path, "it is damaged, or not a TIFF") from error
