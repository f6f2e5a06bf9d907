"""Grey frames from any common video file, in order or by number."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from analysis import InputError
from hardware._devices import Pixels

if TYPE_CHECKING:
    from av import VideoFrame

_DECODE_AHEAD = 16  # Up to this many frames on, decoding through is quicker than seeking.
_SAMPLE_BUDGET_PX = 2e8  # What `sample` may decode just to get from key frames to others.
# FFmpeg would draw a text file as a film, and follow a playlist to other files.
_NOT_VIDEO = {"tty", "bin", "xbin", "adf", "idf", "concat", "hls", "dash"}


class VideoReader:
    """One open file. Frames are uint8, or uint16 if the file has more than 8 bits."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            raise InputError(f"There is no video file at {self.path}. Check the path.")
        self._open()
        try:
            first = next(self._decode(), None)
            if first is None:
                raise self._refusal("it holds no frame")
        except InputError:
            self.close()
            raise
        stream = self._stream
        self.width_px, self.height_px = first.width, first.height
        depth = max(component.bits for component in first.format.components)
        self.bits: Literal[8, 16] = 16 if depth > 8 else 8
        self.codec = stream.codec_context.name
        self.fps = float(stream.average_rate or stream.guessed_rate or 25)
        self._tick_s = float(stream.time_base or 0)
        self._first_pts = first.pts
        self._cursor: tuple[int, VideoFrame, Iterator[VideoFrame]] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cursor = None
        self._container.close()

    @property
    def frame_count(self) -> int | None:
        """As the file's header has it, or None. `len` counts the frames."""
        if self._stream.frames:
            return self._stream.frames
        duration_us = self._container.duration
        return round(duration_us * 1e-6 * self.fps) if duration_us else None

    def __len__(self) -> int:
        return len(self._index[0])

    def frames(self) -> Iterator[tuple[float, Pixels]]:
        """Every frame from the first, with its time (s) since the first."""
        self._rewind()
        period_s, previous_s = 1 / self.fps, -1 / self.fps
        for frame in self._decode():
            time_s = previous_s + period_s
            if frame.pts is not None and self._first_pts is not None:
                time_s = max((frame.pts - self._first_pts) * self._tick_s, time_s - period_s)
            yield time_s, self._grey(frame)
            previous_s = time_s

    def frame(self, number: int) -> Pixels:
        raise NotImplementedError

    def sample(self, count: int) -> list[Pixels]:
        return [pixels for _, pixels in islice(self.frames(), 0, 20 * count, 20)]

    def _open(self) -> None:
        import av

        try:
            self._container = av.open(f"file:{self.path.resolve()}", metadata_errors="replace")
        except (av.FFmpegError, OSError) as error:
            raise self._refusal(error.strerror or "it cannot be opened") from error
        if not self._container.streams.video or self._container.format.name in _NOT_VIDEO:
            self._container.close()
            raise self._refusal("it holds no video")
        self._stream = self._container.streams.video[0]

    def _rewind(self) -> None:
        self.close()
        self._open()

    def _decode(self) -> Iterator["VideoFrame"]:
        import av

        try:
            yield from self._container.decode(self._stream)
        except av.FFmpegError as error:
            raise self._refusal("it is damaged") from error

    def _grey(self, frame: "VideoFrame") -> Pixels:
        return frame.to_ndarray(format="gray16le" if self.bits == 16 else "gray")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"Cannot read {self.path} as video: {cause}. Give an intact video file.")
