"""The compiled tracker, as the search and the calibration call it."""

from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError

Floats = NDArray[np.float64]
Image = NDArray[Any]
Level = NDArray[np.float32]

_BYTE, _WORD = np.dtype(np.uint8), np.dtype("<u2")


class Ridge(NamedTuple):
    """A traced line, at a station every half segment."""

    points: NDArray[np.complex128]  # x + iy, in pixels.
    heights: Floats  # Above the ground on both sides, in grey levels.
    noise: Floats  # The roughness of that ground, in grey levels.


def as_bytes(pixels: Image) -> tuple[NDArray[np.uint8], bool]:
    """A frame as the kernel takes it, and whether it has two bytes a pixel."""
    if pixels.ndim == 2 and len(pixels) > 1 and pixels.shape[1] > 1:
        if pixels.dtype == _BYTE:
            return np.ascontiguousarray(pixels), False
        if pixels.dtype.kind == "u" and pixels.itemsize == 2:
            return np.ascontiguousarray(pixels, _WORD).view(_BYTE), True
    raise InputError(
        f"A frame has shape {pixels.shape} and type {pixels.dtype}. "
        "Give a grey image of at least 2 × 2 pixels, as uint8 or uint16."
    )


def trace_ridge(
    pixels: Image, base: complex, reach: complex, polarity: int, widths_px: Floats
) -> Ridge:
    """Follows whatever line leaves `base` along `reach`. There is an odd number of widths."""
    from analysis.tail._kernel import HEIGHT, NOISE, track, workspace

    work = workspace(base, reach, polarity, widths_px)
    track(*as_bytes(pixels), 0.0, 1.0, *work)
    return Ridge(work.paths[0], work.model[:, HEIGHT], work.model[:, NOISE])


def sample(image: Level, points: NDArray[np.complex128]) -> Level:
    """The image at a two-dimensional array of points, with its edges extended."""
    import cv2

    x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
    return np.asarray(cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))


def straighten(image: Level, points: NDArray[np.complex128], offsets_px: Floats) -> Level:
    """Profiles across a path: (points, offsets)."""
    tangents = np.gradient(points)
    normals = 1j * tangents / np.maximum(np.abs(tangents), 1e-9)
    return sample(image, points[:, None] + normals[:, None] * offsets_px)


def middle(values: Floats) -> float:
    """The median of a few values, without the overhead that would double the search's time."""
    return median(values.tolist())  # type: ignore[no-any-return]


def clear_until(clear: NDArray[np.bool_], gap_cost: float = 1.0) -> int:
    """The index that best splits a sequence into mostly clear, then mostly not."""
    return int(np.argmax(np.cumsum(np.where(clear, 1.0, -gap_cost))))


def continuity(heights: Floats) -> float:
    """Near 1 for an unbroken line, however it fades; near 0 for a chain of specks."""
    padded = np.pad(heights, 2, "edge")
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 5).max(axis=1)
    return float(np.sort(heights / (nearby + 1e-9))[len(heights) // 4])
