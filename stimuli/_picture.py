"""A user's own images and movies, in grey."""

import functools
import hashlib
import math
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from stimuli._visual import Stimulus, Texture, require

MAX_BYTES = 1 << 30  # Of the file, and of all its frames at a byte a pixel.
MAX_SIDE_PX = 8192


@dataclass(frozen=True)
class Picture(Stimulus):
    """An image or a movie, `width_mm` wide, with its right side ahead and its top to the left.

    It is centred on the animal, or repeats for ever if `tiled`, and may drift at `speed_mm_s`. A
    movie plays at its own times, and then starts again if `loop`, or holds its last frame. The
    file's `sha256` is filled in and logged, so that a replay never draws a file that has changed.
    """

    path: str = ""
    width_mm: float = 40.0
    tiled: bool = False
    loop: bool = True
    speed_mm_s: float = 0.0
    direction_deg: float = 0.0
    background: float = 0.5
    sha256: str = ""

    # Files hold light to the power of 1/2.2. `frame` tells a preview that the picture has changed.
    shader: ClassVar[str] = """
        uniform sampler2D pixels;
        uniform float width_mm, height_mm, shift_x, shift_y, tiled, background, frame;
        float luminance(vec2 mm) {
            vec2 place = mm / vec2(width_mm, -height_mm) - vec2(shift_x, -shift_y);
            float within = inside(0.5 - abs(place.x)) * inside(0.5 - abs(place.y));
            vec2 margin = 0.5 - 0.5 / vec2(textureSize(pixels, 0));
            if (tiled < 0.5) place = clamp(place, -margin, margin);
            float light = pow(texture(pixels, place + 0.5).r, 2.2);
            return mix(background, light, max(within, tiled));
        }
    """

    def __post_init__(self) -> None:
        require(self, width_mm=(1e-3, 1e6))
        path = Path(self.path).expanduser().absolute()
        if not path.is_file():
            raise ValueError(f"There is no picture at {path}. Check the path.")
        found = _digest(path, path.stat().st_size, path.stat().st_mtime_ns)
        if self.sha256 not in ("", found):
            raise ValueError(f"{path} has changed since it was shown. Put the original back.")
        object.__setattr__(self, "path", str(path))
        object.__setattr__(self, "sha256", found)

    @property
    def duration_s(self) -> float:
        """Of one pass through a movie; 0 for an image. It decodes the file."""
        return _decode(self.path, self.sha256)[0][-1]

    def travel(self, elapsed_s: float) -> tuple[float, float]:
        return self.speed_mm_s * elapsed_s, self.speed_mm_s

    def uniforms(self, elapsed_s: float, position_mm: float) -> dict[str, float]:
        height_px, width_px = self._textures(0.0)["pixels"].shape
        height_mm = self.width_mm * height_px / width_px
        direction_rad = math.radians(self.direction_deg)
        moved_mm = position_mm if self.tiled else self.travel(elapsed_s)[0]
        wrap = 1.0 if self.tiled else math.inf
        return super().uniforms(elapsed_s, position_mm) | {
            "height_mm": height_mm,
            "shift_x": math.remainder(moved_mm * math.cos(direction_rad) / self.width_mm, wrap),
            "shift_y": math.remainder(moved_mm * math.sin(direction_rad) / height_mm, wrap),
            "frame": self._frame(elapsed_s),
        }

    def _frame(self, elapsed_s: float) -> int:
        ends_s, frames = _decode(self.path, self.sha256)
        played_s = max(elapsed_s - 1e-3, 0.0)  # As for a flash.
        if self.loop and ends_s[-1]:
            played_s %= ends_s[-1]
        return min(bisect_right(ends_s, played_s), len(frames) - 1)

    def _textures(self, elapsed_s: float) -> dict[str, Texture]:
        return {"pixels": _decode(self.path, self.sha256)[1][self._frame(elapsed_s)]}


@functools.lru_cache(256)
def _digest(path: Path, size: int, changed_ns: int) -> str:
    if size > MAX_BYTES:
        raise ValueError(f"{path} is over the limit of 1 GB. Shorten it or make it smaller.")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _decode(path: str, sha256: str) -> tuple[list[float], list[Texture]]:
    """When each frame ends, and its pixels. All are kept, so that none is ever late."""
    import av

    if (still := _read_image(path)) is not None:
        return [0.0], [still]
    starts_s: list[float] = []
    frames: list[Texture] = []
    try:
        with Path(path).open("rb") as file, av.open(file, "r") as container:
            stream = container.streams.video[0]
            period_s = float(1 / (stream.average_rate or stream.guessed_rate or 25))
            for frame in container.decode(stream):
                _check_size(path, frame.width, frame.height, max(len(frames) + 1, stream.frames))
                grey = frame.to_ndarray(format="gray").astype(np.uint8)
                frames.append(np.ascontiguousarray(np.rot90(grey, round(frame.rotation / 90))))
                starts_s.append(len(starts_s) * period_s if frame.pts is None else frame.time)
    except (av.FFmpegError, IndexError):
        frames = []
    if not frames:
        raise ValueError(f"{path} is not an image or a movie that can be read. Try PNG or MP4.")
    starts_s.sort()  # An AVI file stamps reordered frames in the order of storage.
    return [time_s - starts_s[0] for time_s in (*starts_s[1:], starts_s[-1] + period_s)], frames


def _read_image(path: str) -> Texture | None:
    """None for a movie. What is transparent becomes mid-grey."""
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as opened:
            if getattr(opened, "is_animated", False) and opened.format in ("GIF", "PNG"):
                return None
            _check_size(path, *opened.size, 1)
            image = ImageOps.exif_transpose(opened)
    except (OSError, Image.DecompressionBombError):
        return None
    if image.mode.startswith(("I", "F")):
        full = 1.0 if image.mode == "F" else 65535.0
        return np.asarray(np.clip(np.asarray(image) / full, 0, 1) * 255 + 0.5, np.uint8)
    grey = Image.new("RGBA", image.size, (186, 186, 186, 255))
    return np.array(Image.alpha_composite(grey, image.convert("RGBA")).convert("L"))


def _check_size(path: str, width: int, height: int, frames: int) -> None:
    if max(width, height) > MAX_SIDE_PX or width * height * frames > MAX_BYTES:
        raise ValueError(
            f"{path} is too large to show: the limits are {MAX_SIDE_PX} px a side, and 1 GB of "
            "pixels in all frames together. Shorten it or make it smaller."
        )
