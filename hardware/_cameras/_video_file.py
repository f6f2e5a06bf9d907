"""A video file, played as a camera."""

import math
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from analysis import InputError
from hardware._cameras._tiff_stack import SUFFIXES, TiffStack
from hardware._cameras._video_reader import VideoReader
from hardware._devices import CameraInfo, EndOfData, Frame, Pixels

_SAMPLES = 11


def open_video(path: Path, fps: float | None = None) -> VideoReader | TiffStack:
    """A reader for a video or a TIFF stack. `fps` is for a stack, which seldom has its own."""
    if path.suffix.lower() in SUFFIXES and path.is_file():
        return TiffStack(path, fps)
    return VideoReader(path)


class VideoFileCamera:
    """Gives each frame of a file once, timed from the first. `fps` overrides the file's timing."""

    def __init__(self, path: Path | str, fps: float | None = None) -> None:
        if fps is not None and not 0 < fps < math.inf:
            raise InputError(f"The frame rate is {fps:g} Hz. Give a positive number.")
        self._path, self._fps = Path(path), fps
        self._reader: VideoReader | TiffStack | None = None
        self._frames: Iterator[tuple[float, Pixels]] = iter(())
        self._next: tuple[float, Pixels] | InputError | None = None
        self._number = 0
        self._due_s = 0.0

    def open(self) -> CameraInfo:
        self.close()
        reader = self._reader = open_video(self._path, self._fps)
        self._frames, self._number = reader.frames(), 0
        self._decode_next()
        return CameraInfo(
            model="video file",
            width_px=reader.width_px,
            height_px=reader.height_px,
            bits=reader.bits,
            fps=self._fps or reader.fps,
            details={"file": self._path.name, "codec": reader.codec, "frames": reader.frame_count},
        )

    def sample(self) -> list[Pixels]:
        # A reader of its own leaves the place of the one that is playing alone.
        with closing(open_video(self._path, self._fps)) as reader:
            return reader.sample(_SAMPLES)

    def start(self) -> None:
        pass

    def due_s(self) -> float:
        return self._due_s

    def read(self, timeout_s: float = 0.0) -> Frame:
        if self._next is None:
            raise EndOfData
        if isinstance(self._next, InputError):
            raise self._next
        frame = Frame(self._number, self._due_s, self._due_s, self._next[1])
        self._number += 1
        self._decode_next()
        return frame

    def close(self) -> None:
        self._frames, self._next = iter(()), None
        if self._reader is not None:
            self._reader.close()
            self._reader = None

    def _decode_next(self) -> None:
        """Keeps one frame ahead, because only a decoded frame says when it is due."""
        try:
            self._next = upcoming = next(self._frames, None)
        except InputError as error:
            self._next = error  # The good frame before it is still to be given.
            return
        if upcoming is not None:
            self._due_s = self._number / self._fps if self._fps else upcoming[0]
