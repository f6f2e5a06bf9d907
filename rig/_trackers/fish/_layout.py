"""What a session says of its fish as a whole: how many, in which wells, and at what scale."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis._free import FishLook, Plate
from rig._contracts import placed_trackers
from rig._session import Session

WELLS_LINE, WELLS_MOVED = "fish.wells_px", "fish.moved_px"
LAYOUT_KEY = "fish_layout"  # In the camera's part of the manifest, and the log of its changes.


@dataclass(frozen=True)
class Layout:
    count: int  # In each well.
    plate: Plate | None
    look: FishLook | None  # None until a fish has been found.
    px_per_mm: float | None
    width_px: int
    height_px: int
    mirrored: bool

    @property
    def total(self) -> int:
        return self.count * (len(self.plate.centres_px) if self.plate else 1)

    @property
    def mm_per_px(self) -> float:
        return 1 / self.px_per_mm if self.px_per_mm else math.nan

    @property
    def leftward(self) -> int:
        """Makes a turn that is clockwise in the image positive to the fish's left."""
        return 1 if self.mirrored else -1

    @property
    def wells(self) -> list[str]:
        """Each fish's, or "" without a plate."""
        return [
            name for name in (self.plate.names if self.plate else [""]) for _ in range(self.count)
        ]

    @property
    def names(self) -> list[str]:
        """Each fish's well if it has that to itself on a plate, or else also its number."""
        if self.total == self.count:
            return [str(fish) for fish in range(self.total)]
        return [w if self.count == 1 else f"{w}.{n % self.count}" for n, w in enumerate(self.wells)]

    def from_wall_px(self, heads_px: Any) -> Any:
        """For heads whose last axis is the fish. Without wells, from the picture's edge."""
        if plate := self.plate:
            wells = np.arange(self.total) // self.count
            return (1 - plate.reach(heads_px, wells)) * plate.radii_px[wells]
        x, y = heads_px.real, heads_px.imag
        return np.minimum.reduce([x, y, self.width_px - 1 - x, self.height_px - 1 - y])

    def stored(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def layout_from(stored: dict[str, Any]) -> Layout:
    plate, look = stored["plate"], stored["look"]
    return Layout(**stored | {"plate": plate and Plate(**plate), "look": look and FishLook(**look)})


def layout_of(session: Session, time_s: float = math.inf) -> Layout:
    """As it was at `time_s`: fish may be found, and wells moved, during a run."""
    for event in reversed(session.log(LAYOUT_KEY)):
        if event["time_s"] <= time_s:
            return layout_from(event["layout"])
    return layout_from(session.manifest["devices"][placed_trackers(session)["fish"]][LAYOUT_KEY])
