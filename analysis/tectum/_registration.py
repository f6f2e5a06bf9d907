"""Brings neurons into a standard fish's space, by symmetric normalisation (SyN) with ANTs."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis.tectum._extras import require
from analysis.tectum._responses import Floats, Integers

MAX_VOXELS = 200_000_000
_MIN_SIDE = 8


def _check(image: NDArray[Any], dimensions: int) -> None:
    if image.ndim != dimensions or min(image.shape) < _MIN_SIDE or image.size > MAX_VOXELS:
        raise InputError(
            f"An image of shape {image.shape} cannot be registered. It needs {dimensions} axes "
            f"of at least {_MIN_SIDE} pixels, and at most {MAX_VOXELS:,} pixels in all."
        )
    if not np.isfinite(image).all() or image.min() == image.max():
        raise InputError("An image to register is blank or has missing values. Export it again.")


def register_points(
    points_um: Floats, moving: NDArray[Any], fixed: NDArray[Any], spacing_um: tuple[float, ...]
) -> Floats:
    """Where points in the `moving` image lie in the `fixed` one, after affine then SyN alignment.

    Images are (y, x) or (z, y, x). Points and `spacing_um` are in the order x, y, z, with the
    first pixel's centre at zero.
    """
    require("registration")
    import ants

    axes = list("xyz"[: len(spacing_um)])
    for image in (moving, fixed):
        _check(image, len(axes))
    images = [ants.from_numpy(i.T.astype(np.float32), spacing=spacing_um) for i in (fixed, moving)]
    with tempfile.TemporaryDirectory(prefix="fishrig-") as folder:
        try:
            result = ants.registration(
                *images,
                type_of_transform="SyN",
                reg_iterations=(60, 40, 10),
                outprefix=str(Path(folder) / "syn"),
                random_seed=1,
            )
        except RuntimeError as error:
            raise InputError(
                f"Registration failed ({error}). Check that both images show the same region."
            ) from None
        # Points travel against the direction in which images are resampled.
        moved = ants.apply_transforms_to_points(
            len(axes),
            pd.DataFrame(points_um, columns=axes),
            result["invtransforms"],
            whichtoinvert=[True, False],
        )
    return np.asarray(moved[axes], dtype=float)


def matching_slice(image: Floats, stack: NDArray[Any]) -> int:
    """The slice of (z, y, x) that correlates best with the image, at its best shift."""
    spectrum = np.fft.rfft2(image - image.mean()).conj()
    scores = []
    for page in stack:
        centred = page - page.mean(dtype=float)
        peak = np.fft.irfft2(np.fft.rfft2(centred) * spectrum, image.shape).max()
        scores.append(peak / (np.linalg.norm(centred) or np.inf))
    return int(np.argmax(scores))


def place_in_stack(
    xy_um: Floats,
    plane: Integers,
    mean_images: Mapping[int, Floats],
    stack: NDArray[Any],
    spacing_um: tuple[float, float, float],
) -> Floats:
    """(neurons, 3) positions in a fish's own reference stack, from those in its imaging planes.

    Each plane's mean image is matched to a slice and warped onto it.
    """
    _check(stack, 3)
    placed = np.empty((len(plane), 3))
    for number in np.unique(plane):
        image = mean_images.get(int(number))
        if image is None or image.shape != stack.shape[1:]:
            raise InputError(
                f"Plane {number} has no mean image of {stack.shape[2]} × {stack.shape[1]} pixels "
                "to match to the reference stack. Take the stack at the planes' own size and zoom."
            )
        z, rows = matching_slice(image, stack), plane == number
        placed[rows, :2] = register_points(xy_um[rows], image, stack[z], spacing_um[:2])
        placed[rows, 2] = z * spacing_um[2]
    return placed
