"""A session as an MP4 film, for talks and for checking the tracking."""

import math
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from analysis import InputError
from rig._export._film import Film
from rig._export._formats import Progress, refuse_existing
from rig._files import staging_folder
from rig._session import Session
from rig._stations import devices_of, frames_of

_FASTEST_FPS = 60  # Players and projectors show no more.
_SUFFIXES = (".mp4", ".mov", ".mkv")


def export(
    session: Session,
    out: Path,
    progress: Progress,
    *,
    speed: float = 1.0,
    start_s: float = -math.inf,
    end_s: float = math.inf,
    camera: str | None = None,
) -> list[Path]:
    """`out` is the file, or a folder to put it in. `speed` is times the real rate."""
    named = out.suffix and not out.is_dir()
    file = out if named else out / f"{session.path.resolve().name}.mp4"
    if file.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{file.name} must end in one of {', '.join(_SUFFIXES)}.")
    refuse_existing([file], "name")
    if not 1e-3 <= speed <= 1e3:
        raise InputError(f"--speed must be from 0.001 to 1000, not {speed:g}.")
    cameras = list(devices_of(session, "camera"))
    if not cameras:
        raise InputError(f"{session.path} was run with no camera, so there is nothing to film.")
    if (camera := camera or cameras[0]) not in cameras:
        raise InputError(f"{session.path} has no {camera!r}. Choose from: {', '.join(cameras)}.")
    frames_s = frames_of(session, camera)["time_s"]
    frames_s = frames_s[slice(*np.searchsorted(frames_s, (start_s, end_s)))]
    if len(frames_s) < 2:
        raise InputError(
            f"{session.path} has no frames in that time. It lasts {session.duration_s:.1f} s."
        )
    period_s = float(np.median(np.diff(frames_s[:10_000])))
    rate = Fraction(min(max(speed / period_s, 1), _FASTEST_FPS)).limit_denominator(1001)
    step_s = speed / float(rate)
    # A hundredth of a frame late, so that rounding never picks the frame before.
    times_s = np.arange(frames_s[0], frames_s[-1] + period_s / 2, step_s) + period_s / 100
    file.parent.mkdir(parents=True, exist_ok=True)
    note = "" if speed == 1 else f" at {speed:g} times real speed"
    with staging_folder(file.parent) as staging:
        partial = staging / file.name
        with (
            closing(Film(session, camera, times_s[:: len(times_s) // 5 + 1].tolist())) as film,
            av.open(f"file:{partial}", "w", options={"movflags": "faststart"}) as container,
        ):
            stream = container.add_stream("libx264", rate, {"crf": "18", "preset": "veryfast"})
            (stream.width, stream.height), stream.pix_fmt = film.size_px, "yuv420p"
            for done, time_s in enumerate(times_s.tolist()):
                progress(done / len(times_s))
                pixels = np.asarray(film.frame(time_s, note))
                container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")))
            container.mux(stream.encode())
        partial.rename(file)
    return [file]
