"""Stytra's logs of free swimming."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig._files import Warn
from rig._files.tables import UnrelatedInputError
from rig._stytra._files import _metadata, _read_log, rising_times, session_id


class FreeLog(NamedTuple):
    time_s: NDArray[np.float64]  # From the first frame.
    heads_px: NDArray[np.complex128]  # (frames, fish), as x + iy.
    headings_rad: NDArray[np.float64]  # Clockwise in the image.
    px_per_mm: float | None
    animal: dict[str, Any]


def read_free_log(file: Path, warn: Warn) -> FreeLog:
    """`file` is a session's behaviour log."""
    log = _read_log(file, ("t",), warn)
    parts = ("x", "y", "theta")
    fish = list(
        itertools.takewhile(lambda n: all(f"f{n}_{p}" in log for p in parts), itertools.count())
    )
    if not fish or (timed := np.isfinite(log["t"])).sum() < 2:
        raise UnrelatedInputError(f"{file} has no rows of f0_x, f0_y and f0_theta: no free fish.")
    x, y, theta = (np.column_stack([log[f"f{n}_{p}"][timed] for n in fish]) for p in parts)
    time_s = rising_times(log["t"][timed], file, warn)
    metadata = _metadata(file.parent, session_id(file) or "", warn)
    try:
        calibration = metadata["stimulus"]["calibration_params"]
        area = abs(np.linalg.det(np.array(calibration["cam_to_proj"], float)[:, :2]))
        px_per_mm = 1 / (float(calibration["mm_px"]) * float(area) ** 0.5)
    except (LookupError, TypeError, ValueError, ZeroDivisionError):
        px_per_mm = None
    general = metadata.get("general")
    animal = general.get("animal") if isinstance(general, dict) else None
    # Stytra's angle is that of the tail, from the head.
    headings_rad = np.angle(-np.exp(1j * theta))
    told = animal if isinstance(animal, dict) else {}
    return FreeLog(time_s - time_s[0], x + 1j * y, headings_rad, px_per_mm, told)
