"""Grey frames from any common video file, in order or by number."""

import logging
from bisect import bisect_right, insort
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

import numpy as np

from analysis import InputError
from hardware._devices import Pixels

if TYPE_CHECKING:
    from av import VideoFrame
    from av.container import InputContainer

_log = logging.getLogger(__name__)

_REORDER = 32  # Frames are stored out of order by no more than this.
_SAMPLE_BUDGET_PX = 1e8  # What `sample` may decode just to get from key frames to others.
# FFmpeg would draw a text file as a film, and follow a playlist to other files.
_NOT_VIDEO = {"tty", "bin", "xbin", "adf", "idf", "concat", "hls", "dash"}


def unreadable(path: Path, cause: str) -> InputError:
    return InputError(f"Cannot read {path} as video: {cause}. Give an intact video file.")


def _open(path: Path) -> "InputContainer":
    import av

    if not path.is_file():
        raise InputError(f"There is no video file at {path}. Check the path.")
    try:
        # Without the prefix, a colon in a name would be taken for a protocol.
        container = av.open(f"file:{path.resolve()}", metadata_errors="replace")
    except (av.FFmpegError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) else None
        raise unreadable(path, cause or "it is damaged, or of another kind") from error
    videos = container.streams.video
    if not videos or container.format.name in _NOT_VIDEO or videos[0].codec_context is None:
        container.close()
        raise unreadable(path, "it holds no video in a known format")
    return container


class _Index:
    """The frames' timestamps, read without decoding and only as far as they are needed."""

    def __init__(self, path: Path) -> None:
        self.stamps: list[int] = []
        self.keys: list[int] = []
        self.usable = True  # Every frame so far has a timestamp of its own.
        self._container = _open(path)
        self._packets = self._container.demux(video=0)

    def read_to(self, count: int | None) -> None:
        import av

        missing = None if count is None else max(count + _REORDER - len(self.stamps), 0)
        with suppress(av.FFmpegError):  # Damage ends the index; decoding reports it.
            for packet in islice(self._packets, missing):
                if packet.size and not packet.is_discard:
                    stamp = packet.pts or 0
                    if packet.pts is None or stamp in self.stamps[-_REORDER:]:
                        self.usable = False
                    insort(self.stamps, stamp)
                    if packet.is_keyframe:
                        insort(self.keys, stamp)

    def close(self) -> None:
        self._packets = iter(())
        self._container.close()


class VideoReader:
    """One open file. Frames are uint8, or uint16 if the file has more than 8 bits.

    `frames`, `frame` and `sample` share one place in the file, so use one of them at a time.
    """

    def __init__(self, path: Path | str) -> None:
        from av.video.reformatter import VideoReformatter

        self.path = Path(path)
        self._container = _open(self.path)
        self._index: _Index | None = None
        self._cursor: tuple[int, VideoFrame, Iterator[VideoFrame]] | None = None
        self._reformatter = VideoReformatter()
        try:
            first = next(self._decode(), None)
            if first is None:
                raise unreadable(self.path, "it holds no frame")
        except InputError:
            self.close()
            raise
        stream = self._container.streams.video[0]
        self.width_px, self.height_px = first.width, first.height
        depth = max(component.bits for component in first.format.components)
        self.bits: Literal[8, 16] = 16 if depth > 8 else 8
        self.codec = stream.codec_context.name
        # A bare stream has no timestamps to average, and FFmpeg then makes an average up.
        rate = stream.average_rate if first.pts is not None else None
        self.fps = float(rate or stream.guessed_rate or 25)
        self._tick_s = float(stream.time_base or 1 / self.fps)
        self._first_stamp = first.pts
        duration_s = (stream.duration or 0) * self._tick_s or (self._container.duration or 0) / 1e6
        # From the header, so None in a file that was never finished. `len` counts them.
        self.frame_count = stream.frames or round(duration_s * self.fps) or None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cursor = None
        self._container.close()
        if self._index is not None:
            self._index.close()

    def __len__(self) -> int:
        return len(self._indexed(None).stamps)

    def frames(self) -> Iterator[tuple[float, Pixels]]:
        """Every frame, with its time (s) since the first. Times always increase."""
        time_s = -1 / self.fps
        for frame in self._from_start():
            time_s = self._time_s(frame.pts, time_s)
            yield time_s, self._grey(frame)
        promised_s = (self.frame_count or 0) / self.fps
        if time_s + 3 / self.fps < 0.98 * promised_s:
            message = "%s is cut short: it ends at %.3f s of the %.3f s that its header states."
            _log.warning(message, self.path.name, time_s, promised_s)

    def frame(self, number: int) -> Pixels:
        """The frame that `frames` gives in this place, from 0. Raises IndexError past the end."""
        index = self._indexed(number + 1)
        if not 0 <= number < len(index.stamps):
            raise IndexError(f"{self.path.name} has no frame {number}")
        cursor, self._cursor = self._cursor, None
        if cursor is not None and cursor[0] > number:
            cursor = None
        stamp = index.stamps[number]
        keys_before = bisect_right(index.keys, stamp)
        if index.usable and keys_before:
            key = index.keys[keys_before - 1]
            if cursor is None or key > index.stamps[min(cursor[0] + 1, number)]:
                rest = self._from_stamp(key)
                found = next((f for f in rest if f.pts is None or f.pts >= stamp), None)
                cursor = (number, found, rest) if found and found.pts == stamp else None
        # Counting on, from the start if need be, works in files whose timestamps do not.
        at, found, rest = cursor or (-1, None, self._from_start())
        if at < number:
            found = next(islice(rest, number - at - 1, None), None)
        if found is None:
            raise IndexError(f"{self.path.name} has no frame {number}")
        self._cursor = number, found, rest
        return self._grey(found)

    def sample(self, count: int) -> list[Pixels]:
        """Up to `count` frames from all over the file, of which only a small part is decoded."""
        total = self.frame_count or len(self)
        budget = max(int(_SAMPLE_BUDGET_PX / (self.width_px * self.height_px)), count)
        found = []
        with suppress(InputError):  # Damage is reported when playing gets there.
            if total > budget and self._first_stamp is not None:
                for place in range(count):
                    stamp = self._first_stamp + int(place / count * total / self.fps / self._tick_s)
                    # Going on by differing amounts gives different frames from one key frame.
                    onward = islice(self._from_stamp(stamp), 1 + place * budget // count**2)
                    found += [self._grey(frame) for frame in list(onward)[-1:]]
        if len(found) < min(count, 3):
            found = []
            stride = max(min(total, budget) // count, 1)
            with suppress(InputError):
                for frame in islice(self._from_start(), 0, count * stride, stride):
                    found.append(self._grey(frame))
        return found

    def _time_s(self, stamp: int | None, previous_s: float) -> float:
        """A frame's time: a whole number of periods, wherever its stamp is just that rounded."""
        if stamp is None or self._first_stamp is None:
            stamped_s = previous_s
        else:
            stamped_s = (stamp - self._first_stamp) * self._tick_s
        following = round(previous_s * self.fps) + 1
        for periods in following, round(stamped_s * self.fps):
            if abs(periods / self.fps - stamped_s) < 0.99 * self._tick_s and periods >= following:
                return periods / self.fps
        return stamped_s if stamped_s > previous_s + 1e-9 else following / self.fps

    def _indexed(self, count: int | None) -> _Index:
        if self._index is None:
            self._index = _Index(self.path)
        self._index.read_to(count)
        return self._index

    def _from_start(self) -> Iterator["VideoFrame"]:
        # Not every format can seek, even to its start.
        self._cursor = None
        self._container.close()
        self._container = _open(self.path)
        yield from self._decode()

    def _from_stamp(self, stamp: int) -> Iterator["VideoFrame"]:
        """Frames from the key frame at or before `stamp`; none if the file cannot seek."""
        import av

        self._cursor = None
        try:
            self._container.seek(stamp, stream=self._container.streams.video[0])
        except av.FFmpegError:
            return
        yield from self._decode()

    def _decode(self) -> Iterator["VideoFrame"]:
        """A bad last frame is how a killed recording ends. One anywhere else is an error."""
        import av

        bad = None
        try:
            for packet in self._container.demux(video=0):
                if bad is not None and packet.size:
                    raise bad
                try:
                    yield from packet.decode()
                except av.FFmpegError as error:
                    bad = error
        except av.FFmpegError as error:
            raise unreadable(self.path, "a frame in it is damaged") from error

    def _grey(self, frame: "VideoFrame") -> Pixels:
        grey = self._reformatter.reformat(
            frame, self.width_px, self.height_px, "gray16le" if self.bits == 16 else "gray"
        )
        return np.ascontiguousarray(grey.to_ndarray())  # type: ignore[return-value]
