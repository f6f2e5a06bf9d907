"""Finds a larva's eyes in a few frames, and which way it faces."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis._eyes._settings import EyeSettings

if TYPE_CHECKING:
    from analysis._eyes._search import Pair

Image = NDArray[Any]
SMALLEST_PX = 7.0
_COARSE_PX = 15.0
_MOST_FRAMES = 9
_MIN_SYMMETRY = 0.5  # The head's correlation with its mirror image.
_MIN_CONTRAST = 0.2  # Of the range of grey levels round the head.


@dataclass(frozen=True)
class EyeCalibration:
    """The eye on the left, for an image seen from above, then the one on the right."""

    ellipses: tuple[tuple[float, ...], ...]  # As the kernel has them.
    sign: int  # 1 for dark eyes, −1 for bright ones.
    heading_rad: float  # Clockwise in the image, from its x axis.
    doubts: tuple[str, ...] = ()  # For the operator.

    @property
    def length_px(self) -> float:
        return sum(ellipse[2] for ellipse in self.ellipses)


def as_grey(pixels: Image) -> Image:
    if pixels.ndim != 2 or min(pixels.shape) < 2 or pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise InputError(
            f"Eyes cannot be tracked in a frame of shape {pixels.shape} and type {pixels.dtype}. "
            "Give a grey image, as uint8 or uint16."
        )
    return np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("="))


def calibrate_eyes(frames: Sequence[Image], settings: EyeSettings | None = None) -> EyeCalibration:
    """Searches the frames' median, and then single frames, in case the head moved among them."""
    from analysis._eyes._search import find_pairs

    settings = settings or EyeSettings()
    if not len(frames):
        raise InputError("There is no frame to look for eyes in. Check the camera or the video.")
    chosen = [as_grey(frame) for frame in frames[:: math.ceil(len(frames) / _MOST_FRAMES)]]
    median = np.sort(chosen, axis=0)[len(chosen) // 2]
    for image in (median, *chosen[:: max(1, len(chosen) // 2)]):
        pairs = [pair for pair in find_pairs(image) if _stands_out(image, pair)]
        if settings.near_px is not None:
            near = complex(*settings.near_px)
            pairs = [pair for pair in pairs if abs(pair.middle - near) < 1.5 * pair.length_px]
        if pairs:
            return _describe(image, pairs, settings)
    where = "at eyes.near_px" if settings.near_px else "in the image"
    raise InputError(
        f"No pair of eyes was found {where}. Both must be in view and in focus, seen from above "
        f"or below, and at least {SMALLEST_PX:g} px long: smaller ones are too small to measure."
    )


def _round_head(image: Image, pair: "Pair", forward: complex) -> NDArray[np.float32]:
    """Six eye lengths square, at 8 px to each, facing right. NaN beyond the image."""
    import cv2

    steps = (np.arange(48) - 23.5) * pair.length_px / 8
    points = pair.middle + forward * (steps + 1j * steps[:, None])
    x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
    box = max(1, round(pair.length_px / 8))
    smooth = cv2.blur(image.astype(np.float32), (box, box))
    patch = cv2.remap(smooth, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    within = (x >= 0) & (x < image.shape[1]) & (y >= 0) & (y < image.shape[0])
    return np.where(within, patch, np.float32(np.nan))


def _stands_out(image: Image, pair: "Pair") -> bool:
    """Eyes are the strongest thing near them, far above the noise, in a symmetrical head."""
    from analysis._eyes._kernel import CONTRAST

    contrast = pair.eyes[:, CONTRAST].min()
    across = complex(*(pair.eyes[1, :2] - pair.eyes[0, :2]))
    patch = _round_head(image, pair, -1j * across / abs(across))
    head = patch[14:34, 16:32]
    seen = np.isfinite(head + head[::-1])
    if not np.corrcoef(head[seen], head[::-1][seen])[0, 1] > _MIN_SYMMETRY:
        return False
    grain = np.nanmedian(np.abs(np.diff(patch, axis=1)))
    spread = np.nanmax(patch) - np.nanmin(patch)
    whole = float(np.ptp(image))
    return bool(contrast > max(_MIN_CONTRAST * spread, 10 * grain, 0.1 * whole))


def _body_behind(image: Image, pair: "Pair", forward: complex) -> float:
    """The log of how much more there is to see behind the eyes than ahead of them.

    The snout ends within an eye's length of them, and the body goes on. Differences across the
    axis show it whether it is dark or bright, and hardly show a vignette.
    """
    patch = _round_head(image, pair, forward)
    ridges = np.abs(2 * patch[2:-2] - patch[:-4] - patch[4:])

    def busy(part: NDArray[np.float32], otherwise: float) -> float:
        seen = part[np.isfinite(part)]
        return float(seen.mean()) if len(seen) >= 24 else otherwise

    ground = busy(np.concatenate([ridges[:10], ridges[-10:]]), 0.0)
    floor = 0.01 * float(np.nanmax(patch) - np.nanmin(patch))
    behind, ahead = busy(ridges[15:29, 4:16], ground), busy(ridges[15:29, 32:44], ground)
    return math.log((behind + floor) / (ahead + floor))


def _describe(image: Image, pairs: Sequence["Pair"], settings: EyeSettings) -> EyeCalibration:
    from analysis._eyes._kernel import ANGLE

    pair, doubts = pairs[0], []
    if pair.length_px < SMALLEST_PX:
        raise InputError(
            f"The eyes are {pair.length_px:.0f} px long, which is too small to measure. Zoom in "
            f"until they are at least {SMALLEST_PX:g} px, or 30 px for angles within 0.5°."
        )
    if pair.length_px < _COARSE_PX:
        doubts.append(
            f"The eyes are only {pair.length_px:.0f} px long, too small for fine angles: expect "
            "errors of a degree or more. Zoom in to 30 px for 0.5°."
        )
    if others := sum(other.score > 0.6 * pair.score for other in pairs[1:]):
        doubts.append(
            f"{others + 1} pairs of eyes are in view, and only the one at {pair.middle.real:.0f}, "
            f"{pair.middle.imag:.0f} is tracked. Set eyes.near_px to choose another."
        )
    left, right = pair.eyes.copy()
    forward = -1j * (complex(*right[:2]) - complex(*left[:2]))
    forward /= abs(forward)
    if settings.heading_deg is not None:
        evidence = (forward * cmath.rect(1, math.radians(settings.heading_deg))).real
    else:
        # Eyes also lie closer together at the front, which settles a close call.
        vergence_rad = (left[ANGLE] - right[ANGLE] + math.pi / 2) % math.pi - math.pi / 2
        evidence = _body_behind(image, pair, forward) + float(np.clip(vergence_rad, -0.4, 0.4))
        if abs(evidence) < 0.4:
            doubts.append(
                "Too little of the body shows to be sure which way the larva faces, so left and "
                "right may be swapped. Check the overlay, and set eyes.heading_deg."
            )
    if evidence < 0:
        left, right, forward = right, left, -forward
    ellipses = tuple(tuple(map(float, eye)) for eye in (left, right))
    return EyeCalibration(ellipses, pair.sign, cmath.phase(forward), tuple(doubts))
