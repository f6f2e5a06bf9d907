"""The world that simulated devices and animals share."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hardware._devices import DisplayedFrame

Species = Literal["zebrafish", "free-zebrafish", "electric-fish", "fly"]
Trace = Callable[[NDArray[np.float64]], NDArray[np.float64]]


@dataclass(frozen=True)
class Sphere:
    material: Literal["brass", "plastic"]
    diameter_cm: float
    distance_cm: Trace  # From its leading edge to the skin, at recent session times.


@dataclass
class Scene:
    """All that a simulated animal can sense. Real devices ignore it."""

    seed: int = 0
    species: Species = "zebrafish"
    viewers: list[Callable[[DisplayedFrame], None]] = field(default_factory=list)
    sphere: Sphere | None = None
    stage_mm: Trace | None = None  # Where a simulated positioner truly is, at recent times.

    def random(self, name: str) -> np.random.Generator:
        """A generator for one purpose, so that no part of a simulation disturbs another."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])
