"""Follows every fish from frame to frame, and searches only for those that it is unsure of."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis._free._calibration import FishLook, lens_for
from analysis._free._lens import Bodies, Box, Image, distinct, joined
from analysis._free._matching import favoured, match
from analysis._free._plate import Plate
from analysis._free._strip import FACTS, POINTS

_HOLDS = 0.8  # A body that keeps this share of its strength is the same body.
_WEAK = 0.6
_TOGETHER_LENGTHS = 0.4
_AUDIT_S = 1.0  # How often an arena is searched for something better than a weak or still body.
_AT_ONCE = 10  # Frames in a row in which a lost fish is sought, before the waits below.
_EAGER_S, _EAGER_EVERY_S, _LATER_EVERY_S = 2.0, 0.01, 0.25  # Searches for a lost fish.


class FishTracker:
    """Fish n is in well n // count. After `track`, these hold a row for each fish:

    `seen`; `unsure`, if it may just have changed places with another; `lines_px`, its midline as
    x + iy; and `facts`, by the columns of `_strip`. The last two mean nothing unless it is seen.
    """

    def __init__(
        self, look: FishLook, sample: Sequence[Image], count: int, plate: Plate | None
    ) -> None:
        """`sample` has a few frames, in order, from which the background is made."""
        like = sample[0]
        self.look, self.plate, self._count = look, plate, count
        self.lens = lens_for(look, sample)
        self._size_px = complex(like.shape[1] - 0.5, like.shape[0] - 0.5)
        arenas = len(plate.centres_px) if plate else 1
        total = arenas * count
        self._wells = np.arange(total) // count
        self.lines_px = np.full((total, POINTS), complex(math.nan, math.nan))
        self.facts = np.zeros((total, FACTS))
        self.seen, self.unsure = np.zeros(total, bool), np.zeros(total, bool)
        self._bare = np.ones(total, bool)
        self._strength, self._seen_s = np.zeros(total), np.full(total, -math.inf)
        self._step_px = np.zeros(total, complex)
        self._due_s = np.full(arenas, -math.inf)  # Of each arena's next whole search.
        self._misses = np.zeros(arenas, int)
        self._stagger = 0.75 + 0.5 * np.arange(arenas) / arenas
        # A fish that is faint at first is believed if it lies where it is later plain. This also
        # compiles the kernels.
        for pixels in sample[::-1] if count == 1 else sample[:1]:
            self.track(pixels, 0.0)
            self.seen[:], self._due_s[:], self._step_px[:] = False, -math.inf, 0
        self._misses[:], self._seen_s[:] = 0, -math.inf

    def track(self, pixels: Image, time_s: float) -> None:
        """Takes grey uint8 or uint16 frames, in order."""
        self.lens.renew(pixels, time_s, self.lines_px)
        known = np.flatnonzero(self.seen)
        expected = self.lines_px + self._step_px[:, None]
        fits = self.lens.follow(pixels, expected[known], self._bare[known])
        slip_px = abs(fits.lines_px[:, 0:4:3] - expected[known, 0:4:3]).max(axis=1)
        good = (fits.strength > _HOLDS * self._strength[known]) & (slip_px < 2 * self.look.unit_px)
        good &= (fits.strength > 0.1 * self.look.strength) & self._inside(fits, self._wells[known])
        if self._count > 1:
            heads = fits.lines_px[:, 0]
            close = abs(heads[:, None] - heads) < 0.7 * self.look.length_px
            good &= (close & (self._wells[known, None] == self._wells[known])).sum(axis=1) == 1
        missing, pending = ~self.seen, np.zeros(len(self.seen), bool)
        pending[known[~good]] = True
        self.unsure[:] = False
        due = self._due_s <= time_s
        if due.any():
            still = self._bare & self.lens.filmed
            poor = missing | still | (self._strength < _WEAK * self.look.strength)
            pending |= poor & due[self._wells]
        if not pending.any():
            self._accept(known, fits, time_s)
            return
        settled = ~pending[known]
        self.seen[pending] = False
        self._accept(known[settled], fits.take(settled), time_s)
        for arena in np.unique(self._wells[pending]).tolist():
            fish = np.flatnonzero(pending & (self._wells == arena))
            own = fits.take(~settled & (self._wells[known] == arena))
            self._search(pixels, time_s, fish, expected[fish], missing[fish], own, due[arena])

    def heads_and_headings(self) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
        """New arrays, with NaN for a lost fish. Headings are clockwise in the image."""
        heads_px = np.where(self.seen, self.lines_px[:, 0], complex(math.nan, math.nan))
        # As they are stored, so that a replay of the rows finds the same bouts.
        headings_rad = np.angle(heads_px - self.lines_px[:, 2]).astype(np.float32)
        return heads_px.astype(np.complex64).astype(complex), headings_rad.astype(float)

    def _search(
        self,
        pixels: Image,
        time_s: float,
        fish: NDArray[np.intp],
        expected: NDArray[np.complex128],
        missing: NDArray[np.bool_],
        followed: Bodies,
        due: bool,
    ) -> None:
        """Near these fish of one arena, and then, if that will not do, all over it."""
        arena, look = int(self._wells[fish[0]]), self.look
        members = slice(arena * self._count, (arena + 1) * self._count)
        others = self.lines_px[members][self.seen[members]]
        boxes = [self._box(arena)]
        if not (due and (missing.any() or self._count == 1)):
            near = _round(expected[~missing, 0], 1.6 * look.length_px)
            boxes = [near, *boxes] if _area(near) < _area(boxes[0]) / 2 else boxes
        for box in boxes:
            most = 5 * self._count + min(25, 4 + int(_area(box) / look.length_px**2 / 4))
            found = joined(followed, self.lens.search(pixels, box, most))
            found = distinct(favoured(found, expected, look.length_px), look.unit_px)
            found = found.take(self._inside(found, arena))
            if len(others):
                on = abs(found.lines_px[:, 0:5:2, None, None] - others[:, :12]) < 1.2 * look.unit_px
                taken = on[:, 0, :, :5].any(axis=(1, 2)) | on[:, 1:].any(axis=3).all(1).any(1)
                found = found.take(~taken)
            pairs = match(expected, missing, found, look, self._count == 1, self.lens.filmed)
            found = found.take(pairs.bodies)
            kept = found.strength > _WEAK * self._strength[fish[pairs.fish]]
            if np.count_nonzero(kept & ~missing[pairs.fish]) == np.count_nonzero(~missing):
                break
        self._accept(fish[pairs.fish], found, time_s)
        self._step_px[fish[missing]] = 0
        self.unsure[fish[pairs.fish]] = pairs.unsure
        if self._count > 1:
            # Heads that lie on each other, whether or not both show, cannot be told apart.
            heads = self.lines_px[members, 0]
            together = abs(heads[:, None] - heads) < _TOGETHER_LENGTHS * look.length_px
            self.unsure[members] |= self.seen[members] & (together.sum(axis=1) > 1)
        lost = fish[~self.seen[fish]]
        self._step_px[lost] = 0
        if len(lost):
            lately = time_s - self._seen_s[lost].max() < _EAGER_S or not self.plate
            wait_s = _EAGER_EVERY_S if lately else _LATER_EVERY_S
            self._misses[arena] += 1
            wait_s *= self._misses[arena] > _AT_ONCE
            self._due_s[arena] = time_s + wait_s * self._stagger[arena]
        elif due:
            self._misses[arena] = 0
            self._due_s[arena] = time_s + _AUDIT_S * self._stagger[arena]

    def _accept(self, fish: NDArray[np.intp], bodies: Bodies, time_s: float) -> None:
        step_px = bodies.lines_px[:, 0] - self.lines_px[fish, 0]
        # Only a smooth glide says where the fish will be: a jump was a whole bout.
        self._step_px[fish] = np.where(abs(step_px) < 0.4 * self.look.length_px, 0.7 * step_px, 0)
        self.lines_px[fish], self.facts[fish], self._bare[fish] = bodies[:3]
        self._strength[fish], self._seen_s[fish], self.seen[fish] = bodies.strength, time_s, True

    def _inside(self, bodies: Bodies, wells: NDArray[np.intp] | int) -> NDArray[np.bool_]:
        heads, size = bodies.lines_px[:, 0], self._size_px
        inside = (np.minimum(heads.real, heads.imag) > -0.5) & (heads.real < size.real)
        inside &= heads.imag < size.imag
        return np.asarray(inside & self.plate.holds(heads, wells) if self.plate else inside)

    def _box(self, arena: int) -> Box:
        if not self.plate:
            return 0, 0, self._size_px.real + 1, self._size_px.imag + 1
        reach_px = 0.5 * self.plate.pitch_px + 4 * self.look.unit_px
        return _round(self.plate.centres_px[arena : arena + 1], reach_px)


def _round(points: NDArray[np.complex128], reach: float) -> Box:
    x, y = points.real, points.imag
    return x.min() - reach, y.min() - reach, x.max() + reach, y.max() + reach


def _area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])
