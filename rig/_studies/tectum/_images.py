"""Masks and reference stacks."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from analysis.tectum import read_npy

SUFFIXES = (".tif", ".tiff", ".png", ".npy")
_MAX_BYTES = 2**31 - 1


def read_stack(path: Path) -> NDArray[Any]:
    """(pages, height, width). A colour image gives its brightest channel."""
    import cv2

    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is over the limit of 2 GiB. Crop it, or bin its pixels.")
    stack = None
    if path.suffix.lower() == ".npy":
        stack = read_npy(path)
    elif path.stat().st_size:
        # Decoded from memory because OpenCV cannot open every Windows path.
        read, pages = cv2.imdecodemulti(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
        if read and len({page.shape for page in pages}) == 1:
            stack = np.array([p if p.ndim == 2 else p[..., :3].max(axis=2) for p in pages])
    if (
        not isinstance(stack, np.ndarray)
        or stack.ndim not in (2, 3)
        or stack.dtype.kind not in "biuf"
    ):
        raise InputError(f"{path} is not an image or a stack. Save it as TIFF, PNG or .npy.")
    return np.array(stack, ndmin=3)


def beside(folder: Path, stem: str) -> Path | None:
    return next(
        (path for suffix in SUFFIXES if (path := folder / f"{stem}{suffix}").is_file()), None
    )
