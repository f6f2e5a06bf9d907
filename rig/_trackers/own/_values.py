"""A user's named numbers, as columns and as marks on the picture."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rig._contracts import Overlay

_ADDED = ("time_s", "frame", "sample", "lag_s")


def value_names(rows: Any) -> list[str]:
    return [name for name in rows.dtype.names or () if name not in _ADDED]


def overlay_of(values: Mapping[str, float], region_px: Any) -> Overlay:
    """A dot for each pair such as `nose_x_px` and `nose_y_px`, and a box for `region_px`."""
    stems = [name[:-4] for name in values if name.endswith("x_px") and f"{name[:-4]}y_px" in values]
    dots_px = np.array([[values[f"{stem}x_px"], values[f"{stem}y_px"]] for stem in stems])
    try:
        x, y, width, height = map(float, region_px)
    except (TypeError, ValueError):
        box_px = None
    else:
        box_px = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (width, height) + (x, y) - 0.5
    return Overlay(box_px, dots_px if stems else None)
