"""Reads suite2p's output: a folder for each plane, or the combined one."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis.tectum._pickles import read_npy
from analysis.tectum._responses import Flags, Floats, Integers

# Up to suite2p 0.14 everything is in ops.npy. Later versions spread it over the others.
_OPTION_FILES = ("db.npy", "settings.npy", "reg_outputs.npy", "ops.npy")


@dataclass(frozen=True)
class Imaging:
    """The regions of all planes, numbered from 0 in the order of suite2p's combined view."""

    folders: tuple[Path, ...]
    frames: int
    rate_hz: float | None  # Volumes a second, as told to suite2p.
    plane: Integers
    position_px: Floats  # (regions, 2): x and y within the plane.
    probability: Floats
    curated: Flags
    shape_px: tuple[int, int] | None  # A plane's height and width.
    mean_images: dict[int, Floats]  # By plane, where suite2p kept one.
    simulated: bool

    def traces(self, chosen: Flags, neuropil: float = 0.0) -> Iterator[tuple[int, Floats]]:
        """The number and the fluorescence of each chosen region, read one at a time."""
        first = 0
        for folder in self.folders:
            cells = _matrix(folder / "F.npy")
            around = _matrix(folder / "Fneu.npy") if neuropil else cells
            if around.shape != cells.shape:
                raise InputError(f"F.npy and Fneu.npy in {folder} differ. Run suite2p again.")
            for row in np.flatnonzero(chosen[first : first + len(cells)]):
                trace = np.full(self.frames, np.nan)
                # The combined view pads with zeros the planes that lack the last volume.
                end = len(np.trim_zeros(np.asarray(cells[row]), "b"))
                trace[:end] = cells[row, :end] - neuropil * around[row, :end]
                yield first + int(row), trace
            first += len(cells)


def plane_folders(path: Path) -> list[Path]:
    """The folders with traces at `path`, in it, or in its `suite2p` folder. May be empty."""
    if (path / "F.npy").is_file():
        return [path]
    for root in (path, path / "suite2p"):
        planes = [
            file.parent
            for file in root.glob("plane*/F.npy")
            if re.fullmatch(r"plane\d+", file.parent.name)
        ]
        # Curation done in the combined view is also saved to the planes.
        if planes:
            return sorted(planes, key=_plane_number)
        if (root / "combined" / "F.npy").is_file():
            return [root / "combined"]
    return []


def _plane_number(folder: Path) -> int:
    match = re.fullmatch(r"plane(\d+)", folder.name)
    return int(match[1]) if match else 0


def _matrix(path: Path) -> NDArray[Any]:
    array = read_npy(path)
    if not isinstance(array, np.ndarray) or array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"{path} is not a matrix with a row for each region. Run suite2p again.")
    return array


def _options(folder: Path) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for path in (folder / name for name in _OPTION_FILES):
        if path.is_file():
            content = read_npy(path)
            if not isinstance(content, dict):
                raise InputError(f"{path} does not hold suite2p's options. Run suite2p again.")
            options |= content
    return options


def _positive(options: dict[str, Any], key: str) -> float | None:
    value = options.get(key)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value if isinstance(value, int | float) and 0 < value < math.inf else None


def _regions(folder: Path, count: int) -> tuple[Floats, Integers]:
    stat = read_npy(folder / "stat.npy")
    try:
        position = np.array([(r["med"][1], r["med"][0]) for r in stat], float).reshape(count, 2)
        plane = np.array([r.get("iplane", _plane_number(folder)) for r in stat], np.int64)
    except (TypeError, KeyError, IndexError, ValueError):
        raise InputError(
            f"{folder / 'stat.npy'} does not give a position ('med') for each of the {count} "
            "regions in F.npy. Use files from one run of suite2p."
        ) from None
    return position, plane


def _tile_shape(
    folder: Path, options: dict[str, Any], position: Floats, plane: Integers
) -> tuple[int, int, int]:
    """The height and width of a plane in the combined view's mosaic, and the planes per row."""
    height, width = (int(_positive(options, key) or 0) for key in ("Ly", "Lx"))
    least = int(plane.max()) + 1
    for planes in (max(least, int(_positive(options, "nplanes") or 0)), least):
        for across in range(1, min(planes, width) + 1):
            down = math.ceil(planes / across)
            tall, wide = height // down, width // across
            if not tall or height % down or width % across:
                continue
            tile = position[:, 1] // tall * across + position[:, 0] // wide
            if (tile == plane).all() and across == math.ceil(math.sqrt(tall * planes / wide)):
                return tall, wide, across
    raise InputError(f"The planes in {folder} cannot be told apart. Give the plane folders too.")


def read_suite2p(path: str | Path) -> Imaging:
    """Opens a plane's folder, the combined folder, or a folder that holds them."""
    folders = plane_folders(Path(path))
    if not folders:
        raise InputError(f"{path} has no F.npy, plane0 or combined. Give suite2p's output folder.")
    frames, parts, images = 0, [], {}
    for folder in folders:
        count, length = _matrix(folder / "F.npy").shape
        frames = max(frames, length)
        cells = np.array(_matrix(folder / "iscell.npy"), dtype=float)
        if cells.shape != (count, 2):
            raise InputError(
                f"In {folder}, iscell.npy is {cells.shape} but F.npy has {count} regions. "
                "Use files from one run of suite2p."
            )
        position, plane = _regions(folder, count)
        options = _options(folder)
        height, width = _positive(options, "Ly"), _positive(options, "Lx")
        shape = (int(height), int(width)) if height and width else None
        image = options.get("meanImg")
        if (_positive(options, "nrois") or 1) > 1:  # A mesoscope's strips lie side by side.
            if not folder.name.startswith("combined"):
                position += [_positive(options, "dx") or 0, _positive(options, "dy") or 0]
            plane, shape = plane // int(options["nrois"]), None
        elif folder.name.startswith("combined") or len(set(plane)) > 1:
            tall, wide, across = _tile_shape(folder, options, position, plane)
            position, shape = position % (wide, tall), (tall, wide)
            if isinstance(image, np.ndarray) and image.ndim == 2:
                for k in map(int, set(plane)):
                    top, left = k // across * tall, k % across * wide
                    images[k] = image[top : top + tall, left : left + wide].astype(float)
        elif count and isinstance(image, np.ndarray) and image.ndim == 2:
            images[int(plane[0])] = image.astype(float)
        parts.append((plane, position, cells[:, 1], cells[:, 0] > 0))
    plane, position, probability, curated = map(np.concatenate, zip(*parts, strict=True))
    return Imaging(
        folders=tuple(folders),
        frames=frames,
        rate_hz=_positive(options, "fs"),
        plane=plane,
        position_px=position,
        probability=probability,
        curated=curated,
        shape_px=shape,
        mean_images=images,
        simulated=options.get("simulated") is True,
    )
