"""Footage, played as a camera."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from analysis import InputError
from hardware._devices import CameraInfo, EndOfData, Frame, Pixels
from hardware._videos._open import open_video
from hardware._videos._video import Video

_log = logging.getLogger(__name__)

_SAMPLES = 11


class VideoFileCamera:
    """Gives each frame once, timed from the first. `fps` overrides the file's timing."""

    def __init__(
        self,
        path: Path | str,
        fps: float | None = None,
        warn: Callable[[str], object] = _log.warning,
    ) -> None:
        self._path, self._fps, self._warn = Path(path), fps, warn
        self._video: Video | None = None
        self._frames: Iterator[tuple[float, Pixels]] = iter(())
        self._next: Frame | InputError | None = None
        self._place = 0
        self._due_s = 0.0

    def open(self) -> CameraInfo:
        self.close()
        video = self._video = open_video(self._path, self._fps)
        self._frames, self._place = video.frames(), 0
        self._decode_next(video)
        return CameraInfo(
            model="video file",
            width_px=video.width_px,
            height_px=video.height_px,
            bits=video.bits,
            fps=video.fps,
            details={"file": self._path.name, "codec": video.codec, "frames": video.frame_count},
        )

    def sample(self, count: int = _SAMPLES) -> list[Pixels]:
        # A reader of its own leaves the place of the one that is playing alone.
        with open_video(self._path, self._fps) as video:
            return video.sample(count)

    def start(self) -> None:
        pass

    def due_s(self) -> float:
        return self._due_s

    def read(self, timeout_s: float = 0.0) -> Frame:
        frame, video = self._next, self._video
        if frame is None or video is None:
            raise EndOfData
        if isinstance(frame, InputError):
            raise frame
        self._decode_next(video)
        while video.warnings:
            self._warn(video.warnings.pop(0))
        return frame

    def close(self) -> None:
        self._frames, self._next = iter(()), None
        if self._video is not None:
            self._video.close()
            self._video = None

    def _decode_next(self, video: Video) -> None:
        """Keeps one frame ahead, because only a decoded frame says when it is due."""
        try:
            self._due_s, pixels = next(self._frames)
        except StopIteration:
            self._next = None
        except InputError as error:
            self._next = error  # The good frame before it is still to be given.
        else:
            self._next = Frame(video.number(self._place), self._due_s, self._due_s, pixels)
            self._place += 1
