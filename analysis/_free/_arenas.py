"""Where fish can be: anywhere in the frame, or each in its own well."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis._free._calibration import FishLook
from analysis._free._captions import captions_of, written_on
from analysis._free._lens import Bodies, Box, Lens
from analysis._free._light import Image, white_of
from analysis._free._patch import Points
from analysis._free._plate import Plate


class Arenas:
    """`wells` has each fish's arena. `plate` may be replaced by one with as many wells."""

    def __init__(
        self, lens: Lens, look: FishLook, count: int, plate: Plate | None, sample: Sequence[Image]
    ) -> None:
        self._captions = captions_of([] if plate else sample[::2], look.white or white_of(sample))
        self.lens, self.look, self.count, self.plate = lens, look, count, plate
        self.number = len(plate.centres_px) if plate else 1
        self.wells = np.arange(self.number * count) // count
        self._height_px, self._width_px = lens.pixels.shape

    def inside(self, points_px: Points, wells: NDArray[np.intp] | int) -> NDArray[np.bool_]:
        x, y = points_px.real + 0.5, points_px.imag + 0.5
        inside = (np.minimum(x, y) > 0) & (x < self._width_px) & (y < self._height_px)
        return np.asarray(inside & self.plate.holds(points_px, wells) if self.plate else inside)

    def box(self, arena: int) -> Box:
        if not self.plate:
            return 0, 0, self._width_px, self._height_px
        reach_px = 0.5 * self.plate.pitch_px + 4 * self.look.unit_px
        return around(self.plate.centres_px[arena : arena + 1], reach_px)

    def search(self, pixels: Image, box: Box, arena: int) -> Bodies:
        """Every reading of what is in both `box` and `arena`."""
        most = 5 * self.count + min(25, 4 + int(area(box) / self.look.length_px**2 / 4))
        if not self.plate and box == self.box(arena):
            found = self.lens.search(pixels, box, max(most, 25), scattered=max(most, 25) // 2)
        else:
            found = self.lens.search(pixels, box, most)
        heads_px = found.lines_px[:, 0]
        return found.take(self.inside(heads_px, arena) & ~written_on(self._captions, heads_px))


def around(points: Points, reach: float) -> Box:
    x, y = points.real, points.imag
    return x.min() - reach, y.min() - reach, x.max() + reach, y.max() + reach


def area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])
