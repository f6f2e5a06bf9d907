"""FFmpeg's packets and frames, each with the timestamp at which it is shown."""

import heapq
from bisect import insort
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from hardware._file_kinds import kind_of, seems
from hardware._videos._video import unreadable

if TYPE_CHECKING:
    from av import VideoFrame
    from av.container import InputContainer

Stamped = tuple[int | None, "VideoFrame"]

_REORDER = 32  # Frames are stored out of order by no more than this.
# FFmpeg would draw a text file as a film, and follow a playlist to other files.
_NOT_VIDEO = {"tty", "bin", "xbin", "adf", "idf", "concat", "hls", "dash"}


def open_container(path: Path) -> "InputContainer":
    import av

    kind = kind_of(path)
    if kind in ("text", "empty", "page", "pointer"):
        raise unreadable(path, seems(path), "Give a video, a stack or a folder of images")
    try:
        # Without the prefix, a colon in a name would be taken for a protocol.
        container = av.open(f"file:{path.resolve()}", metadata_errors="replace")
    except (av.FFmpegError, OSError) as error:
        if kind in ("avi", "mp4", "mkv"):
            cause = f"{seems(path)} that was cut short, or whose recording was never finished"
            raise unreadable(path, cause, "Copy it again from the original") from error
        raise unreadable(path, seems(path)) from error
    videos = container.streams.video
    if not videos or container.format.name in _NOT_VIDEO:
        container.close()
        raise unreadable(path, f"{seems(path)}, and holds no video")
    if videos[0].codec_context is None:
        container.close()
        raise unreadable(path, f"{seems(path)}, in a codec that FFmpeg does not have")
    return container


class Index:
    """The frames' timestamps, read without decoding and only as far as they are needed."""

    def __init__(self, path: Path) -> None:
        self.stamps: list[int] = []
        self.keys: list[int] = []
        self.usable = True  # Every frame so far has a timestamp of its own.
        self.in_order = True  # They are stored in the order of their timestamps.
        self._container = open_container(path)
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
                    if self.stamps and stamp < self.stamps[-1]:
                        self.in_order = False
                    insort(self.stamps, stamp)
                    if packet.is_keyframe:
                        insort(self.keys, stamp)

    def close(self) -> None:
        self._packets = iter(())
        self._container.close()


def decode(path: Path, container: "InputContainer", restamp: bool) -> Iterator[Stamped]:
    """Frames from where the container stands, in the order in which they are shown.

    AVI has no timestamps, so FFmpeg counts packets, and B-frames come out with each other's counts.
    With `restamp`, each frame takes the earliest count that is still unused.
    """
    if not restamp:
        return ((frame.pts, frame) for frame in _frames(path, container, None))
    return _restamped(path, container)


def _restamped(path: Path, container: "InputContainer") -> Iterator[Stamped]:
    unused: list[int] = []
    frames = _frames(path, container, unused)
    # The first packets may refer to pictures from before a seek, and then give no frame. Those
    # would have been shown first, so it is the earliest counts that go.
    ahead = list(islice(frames, _REORDER))
    given = {frame.pts for frame in ahead}
    for _ in [stamp for stamp in sorted(unused)[: _REORDER // 2] if stamp not in given]:
        heapq.heappop(unused)
    frames = chain(ahead, frames)
    del ahead
    for frame in frames:
        yield heapq.heappop(unused) if unused else None, frame


def _frames(
    path: Path, container: "InputContainer", stamps: list[int] | None
) -> Iterator["VideoFrame"]:
    """A bad last frame is how a killed recording ends. One anywhere else is an error."""
    import av

    bad = None
    threaded = container.streams.video[0].thread_type.name == "AUTO"
    try:
        for packet in container.demux(video=0):
            if bad is not None and (packet.size or threaded):
                raise bad
            if stamps is not None and packet.pts is not None and not packet.is_discard:
                heapq.heappush(stamps, packet.pts)
            try:
                yield from packet.decode()
            except av.FFmpegError as error:
                bad = error
        if bad is not None and threaded:  # Threads lose the good frames around a bad one.
            raise bad
    except av.FFmpegError as error:
        cause = "a frame in it is damaged"
        raise unreadable(path, cause, "Copy it again from the original") from error
