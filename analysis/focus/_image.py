"""The electric image that a sphere casts on the skin."""

from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

Material = Literal["brass", "plastic"]
CellType = Literal["ON", "OFF"]
Distance = TypeVar("Distance", float, NDArray[np.float64])

CONTRAST: dict[Material, float] = {"brass": 1.0, "plastic": -0.5}


def electric_image(distance_cm: Distance, diameter_cm: float, material: Material) -> Distance:
    """χ·a³/(x + a)³ for radius a and distance x from the leading edge; 1 for touching brass."""
    radius_cm = diameter_cm / 2
    return CONTRAST[material] * (radius_cm / (distance_cm + radius_cm)) ** 3


def excited_by(cell_type: CellType, material: Material) -> Literal["looming", "receding"]:
    """The direction of motion that drives a cell, and so the responses it is pooled with."""
    return "looming" if (cell_type == "ON") == (CONTRAST[material] > 0) else "receding"
