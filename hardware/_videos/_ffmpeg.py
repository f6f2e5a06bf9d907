"""Any video file that FFmpeg reads, in order or by place."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from analysis import InputError
from hardware._devices import Pixels
from hardware._file_kinds import seems
from hardware._videos._decoding import Index, Stamped, decode, open_container
from hardware._videos._grey import Grey
from hardware._videos._video import Video, unreadable

if TYPE_CHECKING:
    from av import VideoFrame

_SAMPLE_BUDGET_PX = 1e8  # What `sample` may decode just to get from key frames to others.
_SEEK_WITH_B_FRAMES = ("avi", "mov", "matroska", "mpegts", "flv")
_ONWARD = 25  # Decoding on by up to so many frames is no slower than seeking.
_NO_TIMESTAMPS = 0x80  # FFmpeg's flag for a bare stream.


class FfmpegVideo(Video):
    def __init__(self, path: Path, fps: float | None) -> None:
        super().__init__(path)
        self._container = open_container(path)
        self._index: Index | None = None
        self._cursor: tuple[int, VideoFrame, Iterator[Stamped]] | None = None
        stream = self._container.streams.video[0]
        self._restamp = False
        try:
            if stream.codec_context.has_b_frames:
                with closing(Index(path)) as start:  # An open MP4 holds its whole index in memory.
                    start.read_to(0)
                    self._restamp = start.usable and start.in_order
            self._first_stamp, first = self._first_frame()
        except InputError:
            self.close()
            raise
        self._grey = grey = Grey(first)
        self.width_px, self.height_px, self.bits = grey.width_px, grey.height_px, grey.bits
        self.codec = stream.codec_context.name
        # A bare stream has no timestamps to average, and FFmpeg then makes an average up.
        rate = stream.average_rate if first.pts is not None else None
        self._own_fps = float(rate or stream.guessed_rate or 25)
        self._overridden, self.fps = fps is not None, fps or self._own_fps
        self._tick_s = float(stream.time_base or 1 / self._own_fps)
        duration_s = (stream.duration or 0) * self._tick_s or (self._container.duration or 0) / 1e6
        self.frame_count = stream.frames or round(duration_s * self._own_fps) or None
        # With B-frames, other formats stamp a frame by where the reading began.
        self._seeks = self._container.format.name.startswith(_SEEK_WITH_B_FRAMES) or (
            not stream.codec_context.has_b_frames
        )
        if not fps and self._container.format.flags & _NO_TIMESTAMPS and self.fps == 25:
            self.warnings.append(
                f"{path.name} may state no frame rate, and 25 is then assumed. Give it with --fps."
            )
        if abs((aspect := float(stream.sample_aspect_ratio or 1)) - 1) > 0.02:
            self.warnings.append(
                f"The pixels of {path.name} are {aspect:.2f} times as wide as they are high, which "
                "distorts angles. Convert it to square pixels."
            )

    def _first_frame(self) -> Stamped:
        with suppress(InputError):
            for found in decode(self.path, self._container, self._restamp):
                return found
        raise unreadable(self.path, f"{seems(self.path)}, and no frame in it can be decoded")

    def close(self) -> None:
        self._cursor = None
        self._container.close()
        if self._index is not None:
            self._index.close()

    def __len__(self) -> int:
        return len(self._indexed(None).stamps)

    def frames(self) -> Iterator[tuple[float, Pixels]]:
        period_s = 1 / self._own_fps
        time_s, pauses, first_pause_s = -period_s, 0, 0.0
        for place, (stamp, frame) in enumerate(self._quickly()):
            before_s, time_s = time_s, self._time_s(stamp, time_s)
            if time_s - before_s > 1.75 * period_s:
                pauses, first_pause_s = pauses + 1, first_pause_s if pauses else before_s
            yield place / self.fps if self._overridden else time_s, self._grey(frame)
        if pauses:
            fate = "--fps closes them up" if self._overridden else "The frames keep their times"
            self.warnings.append(
                f"{self.path.name} has gaps in its timestamps, as when a camera loses frames: "
                f"{pauses}, the first at {first_pause_s:.3f} s. {fate}."
            )
        promised_s = (self.frame_count or 0) * period_s
        if time_s + 3 * period_s < 0.98 * promised_s:
            self.warnings.append(
                f"{self.path.name} is cut short: it ends at {time_s:.3f} s of the "
                f"{promised_s:.3f} s that its header states."
            )

    def frame(self, place: int) -> Pixels:
        index = self._indexed(place + 1)
        if not 0 <= place < len(index.stamps):
            raise IndexError(f"{self.path.name} has no frame {place}")
        cursor, self._cursor = self._cursor, None
        if cursor is not None and cursor[0] > place:
            cursor = None
        stamp = index.stamps[place]
        keys = (
            index.keys[: bisect_right(index.keys, stamp)][-2:]
            if index.usable and self._seeks
            else []
        )
        if keys and (cursor is None or keys[-1] > index.stamps[min(cursor[0] + 1, place)]):
            cursor = None
            for key in reversed(keys):  # A frame just after a key may need the key before.
                rest = self._from_stamp(key)
                at, found = next((f for f in rest if f[0] is None or f[0] >= stamp), (None, None))
                if found is not None and at == stamp:
                    cursor = place, found, rest
                    break
        # Counting on, from the start if need be, works in files whose timestamps do not.
        at, found, rest = cursor or (-1, None, self._from_start())
        if at < place:
            _, found = next(islice(rest, place - at - 1, None), (None, None))
        if found is None:
            raise IndexError(f"{self.path.name} has no frame {place}")
        self._cursor = place, found, rest
        return self._grey(found)

    def even_frame(self, place: int, rate: Fraction) -> Pixels:
        tick_s = self._container.streams.video[0].time_base
        if self._first_stamp != 0 or not tick_s or abs(rate / self._own_fps - 1) > 1e-3:
            return self.frame(place)
        stamp, cursor = int(place / rate / tick_s + Fraction(1, 2)), self._cursor
        if cursor and cursor[0] == place:
            return self._grey(cursor[1])
        rest = cursor[2] if cursor and 0 < place - cursor[0] <= _ONWARD else self._from_stamp(stamp)
        self._cursor = at = None
        for at, found in rest:
            if at == stamp:
                self._cursor = place, found, rest
                return self._grey(found)
            if at is None or at > stamp:
                return self.frame(place)
        if at is not None:
            raise IndexError(f"{self.path.name} has no frame {place}")
        return self.frame(place)

    def sample(self, count: int) -> list[Pixels]:
        total = self.frame_count or len(self)
        budget = max(int(_SAMPLE_BUDGET_PX / (self.width_px * self.height_px)), count)
        found = []
        with suppress(InputError):  # Damage is reported when playing gets there.
            if total > budget and self._first_stamp is not None:
                for place in range(count):
                    ticks = int(place / count * total / self._own_fps / self._tick_s)
                    # Going on by differing amounts gives different frames from one key frame.
                    onward = 1 + place * budget // count**2
                    frames = islice(self._from_stamp(self._first_stamp + ticks), onward)
                    found += [self._grey(frame) for _, frame in deque(frames, maxlen=1)]
            elif total <= budget:
                for place in sorted({place * len(self) // count for place in range(count)}):
                    with suppress(IndexError):
                        found.append(self.frame(place))
        if len(found) < min(count, total, 3):
            found = []
            stride = max(min(total, budget) // count, 1)
            with suppress(InputError):
                for _, frame in islice(self._from_start(), 0, count * stride, stride):
                    found.append(self._grey(frame))
        return found

    def _time_s(self, stamp: int | None, previous_s: float) -> float:
        """A frame's time: a whole number of periods, wherever its stamp is just that rounded."""
        if stamp is None or self._first_stamp is None:
            stamped_s = previous_s
        else:
            stamped_s = (stamp - self._first_stamp) * self._tick_s
        fps = self._own_fps
        following = round(previous_s * fps) + 1
        for periods in following, round(stamped_s * fps):
            if abs(periods / fps - stamped_s) < 0.99 * self._tick_s and periods >= following:
                return periods / fps
        return stamped_s if stamped_s > previous_s + 1e-9 else following / fps

    def _indexed(self, count: int | None) -> Index:
        if self._index is None:
            self._index = Index(self.path)
        self._index.read_to(count)
        return self._index

    def _quickly(self) -> Iterator[Stamped]:
        """Every frame, decoded ahead on FFmpeg's own threads, which need no GIL."""
        done = 0
        try:
            for found in self._from_start(threaded=True):
                yield found
                done += 1
        except InputError:  # Only one thread can tell which frame is the bad one.
            yield from islice(self._from_start(), done, None)

    def _from_start(self, threaded: bool = False) -> Iterator[Stamped]:
        self._reopen(threaded)  # Not every format can seek, even to its start.
        yield from decode(self.path, self._container, self._restamp)

    def _from_stamp(self, stamp: int) -> Iterator[Stamped]:
        """Frames from the key frame at or before `stamp`; none if the file cannot seek."""
        import av

        self._cursor = None
        try:
            self._container.seek(stamp, stream=self._container.streams.video[0])
        except av.FFmpegError:
            return
        yield from decode(self.path, self._container, self._restamp)

    def _reopen(self, threaded: bool) -> None:
        self._cursor = None
        self._container.close()
        self._container = open_container(self.path)
        if threaded:
            self._container.streams.video[0].thread_type = "AUTO"
