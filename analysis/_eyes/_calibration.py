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
_CLEAR = 10.0  # Times the noise of a pixel.
_MOST_FRAMES = 9
_MIN_SYMMETRY = 0.5  # The head's correlation with its mirror image.
_MIN_CONTRAST = 0.4  # Of the range of grey levels round the head.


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
        pairs = find_pairs(image, _stands_out)
        if settings.line_px is not None:
            near = (complex(*settings.line_px[:2]) + complex(*settings.line_px[2:])) / 2
            pairs = [pair for pair in pairs if abs(pair.middle - near) < 1.5 * pair.length_px]
        # Printed digits can pass for tiny eyes, and must not hide real ones.
        large = [p for p in pairs if p.length_px >= SMALLEST_PX and p.score > 0.3 * pairs[0].score]
        if pairs := large or pairs:
            return _describe(image, pairs, settings, _noise(chosen[0], pairs[0]))
    where = "at eyes.line_px" if settings.line_px else "in the image"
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

    contrast = pair.eyes[:, CONTRAST].mean()
    across = complex(*(pair.eyes[1, :2] - pair.eyes[0, :2]))
    patch = _round_head(image, pair, -1j * across / abs(across))
    head = patch[14:34, 16:32]
    seen = np.isfinite(head + head[::-1])
    if not np.corrcoef(head[seen], head[::-1][seen])[0, 1] > _MIN_SYMMETRY:
        return False
    # Two eyes have something lighter between them, in front and behind. One dark lump has not.
    level = pair.sign * patch
    eye_level = np.nanmin(level[14:34, 22:26])
    middle = np.fmin(level[23], level[24])
    if (
        not min(np.fmax.reduce(middle[20:24]), np.fmax.reduce(middle[24:28]))
        > eye_level + 0.2 * contrast
    ):
        return False
    grain = np.nanmedian(np.abs(np.diff(patch, axis=1)))
    spread, whole = np.ptp(np.nanpercentile(patch, [1, 97])), np.ptp(np.percentile(image, [1, 95]))
    clear = 12 if pair.length_px < 25 else 6  # A close-up is full of the head's own detail.
    return bool(contrast > max(_MIN_CONTRAST * spread, clear * grain, 0.1 * whole, 5))


def _body_behind(image: Image, pair: "Pair", forward: complex) -> float:
    """The log of how much more there is to see behind the eyes than ahead of them.

    The snout ends within an eye's length of them, and the body goes on. Its ridges show whether it
    is dark or bright. Only what both sides of the axis share is counted, and on a log scale, so the
    edge of a vignette or of the agarose counts for little.
    """
    patch = _round_head(image, pair, forward)
    ridges = np.abs(np.diff(patch, 2, axis=0))
    floor = 0.01 * float(np.ptp(np.nanpercentile(patch, [1, 97]))) + 1e-3
    detail = np.log(np.fmin(ridges, ridges[::-1]) + floor)

    def mean(part: NDArray[Any], otherwise: float) -> float:
        seen = part[np.isfinite(part)]
        return float(seen.mean()) if len(seen) >= 18 else otherwise

    ground = mean(detail[:10], math.nan)
    return float(
        np.nan_to_num(mean(detail[17:29, 8:18], ground) - mean(detail[17:29, 30:40], ground))
    )


def _noise(frame: Image, pair: "Pair") -> float:
    """The standard deviation of single pixels round the head, in grey levels."""
    x, y, reach = round(pair.middle.real), round(pair.middle.imag), round(1.5 * pair.length_px)
    near = frame[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach].astype(float)
    return float(np.median(np.abs(np.diff(np.diff(near, 2), 2, axis=0)))) / (6 * 0.6745)


def _describe(
    image: Image, pairs: Sequence["Pair"], settings: EyeSettings, noise: float
) -> EyeCalibration:
    from analysis._eyes._kernel import ANGLE, CONTRAST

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
    if pair.eyes[:, CONTRAST].min() < _CLEAR * noise:
        doubts.append(
            "The eyes stand little above the image's noise, so their angles will scatter by "
            "degrees. Use more light or a longer exposure."
        )
    if others := sum(other.score > 0.6 * pair.score for other in pairs[1:]):
        doubts.append(
            f"{others + 1} pairs of eyes are in view, and only the one at {pair.middle.real:.0f}, "
            f"{pair.middle.imag:.0f} is tracked. Set eyes.line_px to choose another."
        )
    left, right = pair.eyes.copy()
    forward = -1j * (complex(*right[:2]) - complex(*left[:2]))
    forward /= abs(forward)
    if settings.line_px is not None:
        across = complex(*settings.line_px[2:]) - complex(*settings.line_px[:2])
        evidence = (across / forward).imag * (-1 if settings.mirrored else 1)
    else:
        # Eyes also lie closer together at the front, which settles a close call.
        vergence_rad = (left[ANGLE] - right[ANGLE] + math.pi / 2) % math.pi - math.pi / 2
        evidence = _body_behind(image, pair, forward) + float(np.clip(vergence_rad, -0.4, 0.4))
        if abs(evidence) < 0.4:
            doubts.append(
                "Too little of the body shows to be sure which way the larva faces, so left and "
                "right may be swapped. Check the overlay, and set eyes.line_px."
            )
    if evidence < 0:
        left, right, forward = right, left, -forward
    ellipses = tuple(tuple(map(float, eye)) for eye in (left, right))
    return EyeCalibration(ellipses, pair.sign, cmath.phase(forward), tuple(doubts))
