"""Picks the reader for footage, by what it holds."""

import math
from pathlib import Path

from analysis import InputError
from hardware._array_files import ARRAY_KINDS
from hardware._file_kinds import kind_of
from hardware._videos._arrays import ArrayStack, holds_film
from hardware._videos._ffmpeg import FfmpegVideo
from hardware._videos._images import ImageFolder, images_in, is_still
from hardware._videos._norpix import NorpixSequence
from hardware._videos._raw_avi import RawAvi, is_raw_avi
from hardware._videos._tiff import TiffStack
from hardware._videos._video import Video

_SUFFIXES = (
    ".avi",
    ".mkv",
    ".mov",
    ".mp4",
    ".m4v",
    ".wmv",
    ".webm",
    ".mpg",
    ".mts",
    ".cine",
    ".seq",
)


def is_video(path: Path) -> bool:
    """Whether this plainly is footage. `open_video` also tries FFmpeg on whatever else."""
    kind = kind_of(path)
    if kind == "folder":
        images = images_in(path)
        # A few pictures among videos or folders are snapshots, and stacks are a film each.
        others = sum(p.suffix.lower() in _SUFFIXES or not p.suffix for p in path.glob("[!.]*"))
        return len(images) > max(1, 5 * others) and is_still(min(images))
    if kind in ARRAY_KINDS:
        return holds_film(path)
    return (
        kind in ("avi", "mp4", "mkv", "tiff", "seq", "picture") or path.suffix.lower() in _SUFFIXES
    )


def open_video(path: Path | str, fps: float | None = None) -> Video:
    """`fps` overrides the file's own timing, and is needed where it has none."""
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"The frame rate is {fps:g} Hz. Give --fps a number above 0.")
    path = Path(path)
    kind = kind_of(path)
    if kind == "folder" or is_still(path):
        return ImageFolder(path, fps)
    if kind in ARRAY_KINDS:
        return ArrayStack(path, fps)
    if kind == "avi" and is_raw_avi(path):
        return RawAvi(path, fps)
    if kind == "tiff":
        return TiffStack(path, fps)
    return NorpixSequence(path, fps) if kind == "seq" else FfmpegVideo(path, fps)
