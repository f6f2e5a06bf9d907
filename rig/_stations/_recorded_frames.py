"""What a camera saw at a moment of a session."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from analysis import InputError
from hardware._devices import Pixels
from rig._contracts import Overlay, Picture, trackers_of
from rig._session import Rows, Session, count_until, is_session, open_session

_MAX_SOURCES = 8  # A replay of a replay, and so on.
_TOP_FPS = 1000  # Matroska counts in milliseconds. True times are in the index.
_NO_FRAMES = np.empty(0, [("time_s", "<f8"), ("frame", "<i8")])


def video_stream(camera: str) -> str:
    """The index of its video, which is the file of this name with .mkv."""
    return "video" if camera == "camera" else f"video_{camera}"


def video_rate(fps: float) -> Fraction:
    """The even rate at which a camera's video is stamped."""
    return Fraction(min(fps, _TOP_FPS)).limit_denominator(1001)


def frames_stream(camera: str) -> str:
    """Written only where no tracker has a row for each frame."""
    return "frames" if camera == "camera" else f"frames_{camera}"


def frames_of(session: Session, camera: str) -> Rows:
    """A row for each frame that arrived, with at least `time_s` and `frame`."""
    tracked = [kind.name for kind in trackers_of(session, camera) if kind.every_frame]
    names = [name for name in (frames_stream(camera), *tracked) if name in session.streams]
    return session.array((names or tracked)[0]) if names or tracked else _NO_FRAMES


def video_of(session: Session, camera: str) -> Path | None:
    """The video that the session itself holds."""
    file = session.path / f"{video_stream(camera)}.mkv"
    return file if file.stem in session.streams and file.is_file() else None


def source_of(session: Session) -> Path | None:
    """What a replay was made from, if it is still there."""
    source = session.manifest.get("source")
    return Path(source) if isinstance(source, str) and Path(source).exists() else None


def find_video(session: Session, camera: str) -> tuple[Path, Session | None] | None:
    """The file that holds a session's frames, and the session that has its index, if one does."""
    for _ in range(_MAX_SOURCES):
        if file := video_of(session, camera):
            return file, session
        source = source_of(session)
        if source and is_session(source):
            session = open_session(source)
            continue
        filmed = "width_px" in session.manifest["devices"].get(camera, {})
        return (source, None) if source and filmed else None
    return None


def sketch_of(session: Session, camera: str, time_s: float) -> Picture | None:
    """For a session without video: the picture of the first tracker that can draw one."""
    sketches = (kind.sketch(session, time_s) for kind in trackers_of(session, camera))
    return next(filter(None, sketches), None)


class FrameWanted(NamedTuple):
    file: Path
    place: int  # In the file.
    overlays: Mapping[str, Callable[[Pixels], Overlay]]
    rate: Fraction | None = None  # Of a session's own video.


def frame_wanted(
    session: Session, camera: str, video: tuple[Path, Session | None], time_s: float
) -> FrameWanted | None:
    if not len(frames := frames_of(session, camera)):
        return None
    file, indexed = video
    place = max(count_until(frames, time_s) - 1, 0)  # A source has a frame for each row.
    frame = int(frames["frame"][place])
    rate = None
    if indexed:
        rate = video_rate(indexed.manifest["devices"][camera]["fps"])
        place = max(count_until(indexed.array(video_stream(camera)), frame, "frame") - 1, 0)
    overlays = {kind.name: kind.overlay_at(session, frame) for kind in trackers_of(session, camera)}
    return FrameWanted(file, place, overlays, rate)


class RecordedFrames:
    """Decodes and tracks frames again. It may be slow, and belongs to one thread."""

    def __init__(self) -> None:
        self._file: Path | None = None
        self._reader: Any = None

    def picture(self, wanted: FrameWanted) -> Picture:
        from hardware._videos import open_video

        if wanted.file != self._file:
            self.close()
            self._reader, self._file = open_video(wanted.file, 1.0), wanted.file
        try:
            reader, place, rate = self._reader, wanted.place, wanted.rate
            pixels = reader.even_frame(place, rate) if rate else reader.frame(place)
        except IndexError:
            raise InputError("The video ends before this moment.") from None
        return Picture(pixels, 1, {name: draw(pixels) for name, draw in wanted.overlays.items()})

    def close(self) -> None:
        if self._reader is not None:
            self._reader.close()
        self._reader = self._file = None
