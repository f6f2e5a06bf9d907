"""What the picture round a pair of ovals says of them: whether they are eyes, and facing where."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._eyes._kernel import CONTRAST, Image
from analysis._eyes._search import Pair

_MIN_SYMMETRY = 0.5  # The head's correlation with its mirror image.
_MIN_CONTRAST = 0.4  # Of the range of grey levels round the head.


def evenly_lit(image: Image) -> Image:
    """The picture divided by its own light, which is taken to change over a quarter of its size."""
    import cv2

    small = cv2.resize(image, (32, 32), interpolation=cv2.INTER_AREA).astype(float)
    floor = 0.01 * small.max() + 1
    level = np.log(small + floor)
    # Blurring alone would misjudge a slope at the picture's edges.
    x, y = (axis.ravel() for axis in np.indices(level.shape) / 32)
    terms = np.column_stack([x**0, x, y, x * x, x * y, y * y])
    bowl = (terms @ np.linalg.lstsq(terms, level.ravel())[0]).reshape(level.shape)
    light = np.exp(bowl + cv2.GaussianBlur(level - bowl, (0, 0), 8))
    even = (image + floor) / cv2.resize(light, image.shape[::-1])
    scaled = np.minimum(0.9 * even / np.percentile(even, 99), 1) * np.iinfo(image.dtype).max
    return np.asarray(scaled, image.dtype)


def _round_head(image: Image, pair: Pair, forward: complex) -> NDArray[np.float32]:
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


def stands_out(image: Image, pair: Pair) -> bool:
    """Eyes are the strongest thing near them, far above the noise, in a symmetrical head."""
    contrast = pair.eyes[:, CONTRAST].mean()
    patch = _round_head(image, pair, pair.forward)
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


def body_behind(image: Image, pair: Pair, forward: complex) -> float:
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


def pixel_noise(frame: Image, pair: Pair) -> float:
    """The standard deviation of single pixels round the head, in grey levels."""
    x, y, reach = round(pair.middle.real), round(pair.middle.imag), round(1.5 * pair.length_px)
    near = frame[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach].astype(float)
    return float(np.median(np.abs(np.diff(np.diff(near, 2), 2, axis=0)))) / (6 * 0.6745)


def in_a_row(image: Image, pair: Pair) -> bool:
    """Whether marks as strong as these go on to one side, as printed digits do and eyes do not."""
    edges = np.abs(np.diff(_round_head(image, pair, pair.forward)[:, 21:27], axis=0))
    sizes = np.nan_to_num(edges).mean(axis=1)
    reach = math.ceil(4 * pair.apart_px / pair.length_px) + 6
    inner = slice(max(23 - reach, 1), min(24 + reach, 46))
    beside = max(sizes[: inner.start].mean(), sizes[inner.stop :].mean())
    return bool(beside > 0.6 * sizes[inner].mean())


def softness(image: Image, pair: Pair) -> float:
    """The width of the eyes' outer edges, from 20 to 80% of their rise, over an eye's length."""
    across = pair.sign * _round_head(image, pair, pair.forward)[:, 23:25].mean(axis=1)
    centre = round(23.5 + 4 * pair.apart_px / pair.length_px)
    outer = np.array([side[centre : centre + 7] for side in (across, across[::-1])])
    steepest = np.nan_to_num(np.diff(outer)).max(axis=1, initial=0)
    rise = np.fmax.reduce(outer, axis=1) - np.fmin.reduce(outer, axis=1)
    return float(np.fmin.reduce(0.6 * rise / np.maximum(steepest, 1e-6)) / 8)
