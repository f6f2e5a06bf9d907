"""A patch: the frame in square bins, as smoothed shade, less any background."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.float32]
Points = NDArray[np.complex128]

OPTIONS: dict[str, Any] = {"fastmath": True, "nogil": True, "error_model": "numpy"}
Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    return cast(Kernel, numba.njit(**OPTIONS)(function))


@compiled
def at(patch: Cells, z: complex) -> float:
    """Bilinear, with the edges extended."""
    x = min(max(z.real, 0.0), patch.shape[1] - 1.001)
    y = min(max(z.imag, 0.0), patch.shape[0] - 1.001)
    i, j = np.uint64(y), np.uint64(x)
    k, m = i + np.uint64(1), j + np.uint64(1)
    x, y = x - j, y - i
    upper = patch[i, j] + x * (patch[i, m] - patch[i, j])
    return float(upper + y * (patch[k, j] + x * (patch[k, m] - patch[k, j]) - upper))


@compiled
def cut(
    pixels: NDArray[Any],
    shades: Cells,
    background: Cells,
    size: int,
    shift: int,
    unit: float,
    box: NDArray[np.int64],
) -> Cells:
    """The patch in `box`: left, top, right and bottom, in bins of `size` pixels.

    `shades` is indexed by a bin's sum, less its lowest `shift` bits. An empty `background` is none.
    """
    left, top, width, height = box[0], box[1], box[2] - box[0], box[3] - box[1]
    patch, wide = np.empty((height, width), np.float32), np.empty(width + 4, np.float32)
    rows, sums = np.empty((height, width), np.float32), np.empty(width * size, np.uint32)
    near, far = math.exp(-2 / unit**2), math.exp(-8 / unit**2)
    w0 = np.float32(1 / (1 + 2 * near + 2 * far))
    w1, w2 = np.float32(near * w0), np.float32(far * w0)
    inner = wide[2:]
    for i in range(height):
        sums[:] = 0
        for a in range(size):
            row = pixels[(top + i) * size + a, left * size :]
            for j in range(width * size):
                sums[j] += row[j]
        for j in range(width):
            total = np.uint64(0)
            for a in range(size):
                total += sums[np.uint64(j * size + a)]
            inner[j] = shades[total >> np.uint64(shift)]
        if background.size:
            behind = background[top + i, left:]
            for j in range(width):
                inner[j] -= behind[j]
        wide[0] = wide[1] = wide[2]
        wide[width + 2] = wide[width + 3] = wide[width + 1]
        for j in range(width):
            rows[i, j] = (
                w0 * wide[j + 2] + w1 * (wide[j + 1] + wide[j + 3]) + w2 * (wide[j] + wide[j + 4])
            )
    for i in range(height):
        up2, up, here = rows[max(i - 2, 0)], rows[max(i - 1, 0)], rows[i]
        down, down2 = rows[min(i + 1, height - 1)], rows[min(i + 2, height - 1)]
        for j in range(width):
            patch[i, j] = w0 * here[j] + w1 * (up[j] + down[j]) + w2 * (up2[j] + down2[j])
    return patch
