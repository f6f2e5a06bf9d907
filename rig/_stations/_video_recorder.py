"""Keeps the camera's frames, encoded by a process of its own."""

import contextlib
import math
import multiprocessing
import time
from collections import deque
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.sharedctypes import RawArray
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware._devices import CameraInfo, Frame
from hardware._system import give_way_to_the_loop, serve_the_loop
from rig._config import VideoSettings
from rig._session import Column, DiskError, Recorder
from rig._stations._recorded_frames import video_rate, video_stream

_BUFFER_S = 2.0
_MAX_BUFFER_BYTES = 512 * 2**20
_POLL_S = 0.004
_COLUMNS = (
    Column("time_s", "<f8", "When this frame of the video was exposed"),
    Column("frame", "<i8", "Its number among the camera's frames"),
)
# Small clusters, written at once: a killed encoder then loses only its last few frames.
_CLUSTER_MS = 100
_MUXER = {"cluster_time_limit": str(_CLUSTER_MS), "flush_packets": "1"}
_ADDED, _ENCODED, _ENDED = range(3)


@dataclass(frozen=True)
class _Ring:
    """Frames in shared memory. The loop advances one counter and the encoder another."""

    memory: Any
    counters: Any
    info: CameraInfo

    def frames(self) -> NDArray[Any]:
        pixels = np.frombuffer(self.memory, f"<u{self.info.bits // 8}")
        return pixels.reshape(-1, self.info.height_px, self.info.width_px)


class VideoRecorder:
    """The index lists a frame only once it is in the file, so it is true however the run ends."""

    def __init__(
        self,
        recorder: Recorder,
        camera: str,
        settings: VideoSettings,
        info: CameraInfo,
        real_time: bool,
    ) -> None:
        size = info.width_px * info.height_px * info.bits // 8
        slots = max(min(round(_BUFFER_S * info.fps), _MAX_BUFFER_BYTES // size), 8)
        bare = CameraInfo("", info.width_px, info.height_px, info.bits, info.fps)
        self._ring = _Ring(RawArray("B", slots * size), RawArray("q", 3), bare)
        self._frames = self._ring.frames()
        self._real_time = real_time
        self._index = recorder.stream(name := video_stream(camera), _COLUMNS)
        self._unlisted: deque[tuple[float, int]] = deque()
        self._most_in_cluster = math.ceil(_CLUSTER_MS / 1000 * video_rate(info.fps)) + 2
        crf = None if settings.mode_of(camera) == "lossless" else settings.quality_crf
        spawn = multiprocessing.get_context("spawn")
        self._link, self._theirs = spawn.Pipe(duplex=False)
        self._process = spawn.Process(
            target=_encode,
            args=(self._ring, recorder.folder / f"{name}.mkv", crf, self._theirs),
            name="fishrig video",
        )

    def open(self) -> None:
        """Returns once the encoder is ready."""
        self._process.start()
        self._theirs.close()
        self._hear()

    def add(self, frame: Frame) -> bool:
        """False if the frame had to be left out. On a virtual clock it waits for room instead."""
        counters = self._ring.counters
        while counters[_ADDED] - counters[_ENCODED] >= len(self._frames):
            self.check()
            if self._real_time:
                return False
            time.sleep(_POLL_S)
        self._frames[counters[_ADDED] % len(self._frames)] = frame.pixels
        counters[_ADDED] += 1
        self._unlisted.append((frame.time_s, frame.number))
        self._list(counters[_ENCODED] - self._most_in_cluster)
        return True

    def check(self) -> None:
        """Raises DiskError if the encoder has failed or died."""
        if not self._ring.counters[_ENDED] and self._has_news():
            self._ring.counters[_ENDED] = 1
            self._hear()

    def end(self) -> None:
        self._ring.counters[_ENDED] += 2

    def wait(self) -> None:
        """Returns once every frame is in the file."""
        self._process.join()
        if self._ring.counters[_ENDED] == 2:  # Otherwise `check` has reported its failure.
            self._hear()
            self._list(self._ring.counters[_ADDED])

    def _list(self, written: int) -> None:
        while self._ring.counters[_ADDED] - len(self._unlisted) < written:
            self._index.append(*self._unlisted.popleft())

    def _has_news(self) -> bool:
        try:
            return self._link.poll()
        except OSError:  # How Windows says that the other end has closed.
            return True

    def _hear(self) -> None:
        try:
            failure = self._link.recv()
        except (EOFError, OSError):
            raise DiskError(
                "The video encoder stopped: its process was killed or crashed. Check that the "
                'computer has memory to spare, or set video.mode = "off".'
            ) from None
        if failure:
            raise DiskError(f"The video encoder stopped: {failure}. Check the disk's free space.")


def _encode(ring: _Ring, path: Path, crf: int | None, link: Connection) -> None:
    """Sends None when ready and when done, or else what went wrong."""
    serve_the_loop()
    give_way_to_the_loop()
    failure = None
    try:
        import av

        link.send(None)
        info, frames, counters = ring.info, ring.frames(), ring.counters
        if _wait_for_frame(ring):  # By now the session's folder exists.
            with av.open(str(path), "w", "matroska", container_options=_MUXER) as container:
                stream = _add_stream(container, info, crf)
                while _wait_for_frame(ring):
                    pixels = frames[counters[_ENCODED] % len(frames)]
                    picture = av.VideoFrame.from_ndarray(pixels, format=stream.pix_fmt)
                    picture.color_range = stream.codec_context.color_range
                    picture.pts = counters[_ENCODED]
                    container.mux(stream.encode(picture))
                    counters[_ENCODED] += 1
                container.mux(stream.encode(None))
    except Exception as error:
        failure = str(error) or type(error).__name__
    with contextlib.suppress(OSError):
        link.send(failure)


def _wait_for_frame(ring: _Ring) -> bool:
    parent, counters = multiprocessing.parent_process(), ring.counters
    while counters[_ENCODED] == counters[_ADDED]:
        if counters[_ENDED] or not (parent and parent.is_alive()):
            return bool(counters[_ENCODED] < counters[_ADDED])
        time.sleep(_POLL_S)
    return True


def _add_stream(container: Any, info: CameraInfo, crf: int | None) -> Any:
    rate = video_rate(info.fps)
    if info.bits == 16:  # x264 has no 16-bit mode.
        stream = container.add_stream("ffv1", rate, {"level": "3", "slices": "4"})
    else:
        quality = {"qp": "0"} if crf is None else {"crf": str(crf)}
        fast = {"preset": "ultrafast", "tune": "zerolatency", "g": "50"}
        stream = container.add_stream("libx264", rate, fast | quality)
        stream.codec_context.thread_count = 1 if crf else 2
    stream.width, stream.height = info.width_px, info.height_px
    stream.pix_fmt = "gray16le" if info.bits == 16 else "gray"
    stream.codec_context.color_range = 2  # Full range, without which even qp 0 changes pixels.
    return stream
