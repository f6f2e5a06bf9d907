"""What each fish of a group looks like, so that it can be found where it overlaps others."""

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._free._arenas import around
from analysis._free._calibration import FishLook
from analysis._free._lens import Box, Lens
from analysis._free._light import Image
from analysis._free._overlap import NOSE, SIDE, Cells, Points, Values, fit, paint
from analysis._free._strip import POINTS

Fish = NDArray[np.intp]

_ALONG = np.arange(-NOSE, 2 * POINTS - 1)[:, None] / 2  # A portrait's rows and columns, in units.
_ASIDE = np.arange(-SIDE, SIDE + 1) / 2
_BEFORE = _ALONG.astype(int).clip(0, POINTS - 2)
_STIFF = 0.18  # The share of a body that does not bend.
_JOINTS = np.array([0, 0.3, 0.62, 1])  # Along the rest.
_BROAD_UNITS = 7  # A change of light is read this far apart.
_HEAD = 0.65  # Of the usual darkness.
_LEARNS = 0.25  # The share of a portrait that each lesson renews.


class Crowd:
    def __init__(self, lens: Lens, look: FishLook, total: int) -> None:
        self._lens, self._unit_px = lens, look.unit_px
        self.units = min(round(look.length_px / look.unit_px), POINTS - 1)
        stiff = max(round(_STIFF * self.units), 1)
        self._joints = stiff + np.rint(_JOINTS * max(self.units - 1 - stiff, 6)).astype(np.int64)
        self._bin_px = lens.patch(lens.pixels, (0, 0, 1, 1))[2]
        self._portraits = np.zeros((total, len(_ALONG), len(_ASIDE)), np.float32)
        self._lessons = np.zeros(total, int)

    def fit(
        self, pixels: Image, lines_px: Points, fish: Fish, others: Fish, reach_px: float
    ) -> tuple[Points, Values]:
        """The midlines of `fish`, sought near their `lines_px`, among `others` that are settled,
        and the share of each that shows, which is 0 if it is not there."""
        scene, corner_px = self._scene(pixels, lines_px, fish, others, reach_px)
        lines = (lines_px - corner_px) / self._bin_px
        own, joints = lines[fish], self._joints
        ways = np.unwrap(np.angle(own[:, np.minimum(joints + 1, POINTS - 1)] - own[:, joints - 1]))
        poses = np.column_stack([own[:, 0].real, own[:, 0].imag, ways])
        shares = fit(scene, self._portraits[fish], poses, joints, own, reach_px / self._bin_px)
        return own * self._bin_px + corner_px, shares

    def leftover_px(self, pixels: Image, lines_px: Points, fish: Fish) -> complex | None:
        """The darkest place that these fish do not explain, if it is as dark as a head."""
        scene, corner_px = self._scene(pixels, lines_px, fish, fish, 0.0)
        _, most, _, (x, y) = cv2.minMaxLoc(scene[..., 0] - scene[..., 1])
        usual = np.median(self._portraits[fish, NOSE, SIDE])
        return corner_px + complex(x, y) * self._bin_px if most > _HEAD * usual else None

    def centroids_px(self, lines_px: Points, fish: Fish) -> Points:
        weights = self._portraits[fish, NOSE::2].sum(axis=2) + 1e-9
        weights[:, 0] += self._portraits[fish, :NOSE:2].sum(axis=(1, 2))
        return np.asarray((weights * lines_px).sum(axis=1) / weights.sum(axis=1))

    def meet(self, pixels: Image, lines_px: Points, fish: Fish, alone: NDArray[np.bool_]) -> None:
        """Gives a first portrait to each that has none: its own if it is `alone`, or the usual."""
        new = self._lessons[fish] == 0
        for n in fish[new & alone].tolist():
            self._portraits[n] = self._strip(pixels, lines_px[n])
        taught = np.flatnonzero(self._portraits[:, NOSE, SIDE])
        if len(rest := fish[new & ~alone]):
            strips = self._portraits[taught]
            if not len(taught):
                strips = np.array([self._strip(pixels, line_px) for line_px in lines_px[rest]])
            self._portraits[rest] = np.median(np.minimum(strips, strips[..., ::-1]), axis=0)

    def learn(self, pixels: Image, lines_px: Points, alone: Fish) -> None:
        """Renews the portraits of those that are `alone`."""
        for fish in alone.tolist():
            strip = self._strip(pixels, lines_px[fish])
            self._lessons[fish] += 1
            rate = max(1 / self._lessons[fish], _LEARNS)
            self._portraits[fish] += rate * ((strip + strip[:, ::-1]) / 2 - self._portraits[fish])

    def _scene(
        self, pixels: Image, lines_px: Points, fish: Fish, laid: Fish, reach_px: float
    ) -> tuple[Cells, complex]:
        """Round `fish`, with the portraits of those `laid` on it."""
        box = around(lines_px[fish], reach_px + _BROAD_UNITS * self._unit_px)
        picture, corner_px = self._picture(pixels, box)
        scene = np.zeros((*picture.shape, 2), np.float32)
        scene[..., 0] = picture
        for n in laid.tolist():
            paint(scene, self._portraits[n], (lines_px[n] - corner_px) / self._bin_px, 1.0)
        return scene, corner_px

    def _picture(self, pixels: Image, box: Box) -> tuple[Cells, complex]:
        """Less the background and any broad change of light, with its first cell's place."""
        patch, corner_px, _ = self._lens.patch(pixels, box, bare=False)
        size = patch.shape[::-1]
        few = [3 + int(side * self._bin_px / (_BROAD_UNITS * self._unit_px)) for side in size]
        grid = cv2.resize(patch, few, interpolation=cv2.INTER_NEAREST_EXACT)
        # Mirrored, or a fish along the frame's edge would count many times over.
        grid = cv2.copyMakeBorder(grid, 2, 2, 2, 2, cv2.BORDER_REFLECT_101)
        broad = cv2.medianBlur(grid, 5)[2:-2, 2:-2]
        return patch - cv2.resize(broad, size), corner_px

    def _strip(self, pixels: Image, line_px: Points) -> Cells:
        picture, corner_px = self._picture(pixels, around(line_px, _BROAD_UNITS * self._unit_px))
        line = (line_px - corner_px) / self._bin_px
        places = line[_BEFORE] + np.diff(line)[_BEFORE] * (_ALONG - _BEFORE + 1j * _ASIDE)
        x, y = places.real.astype(np.float32), places.imag.astype(np.float32)
        return np.asarray(cv2.remap(picture, x, y, cv2.INTER_LINEAR).clip(0), np.float32)
