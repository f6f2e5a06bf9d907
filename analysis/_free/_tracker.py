"""Follows every fish from frame to frame, and searches only for those that it is unsure of."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis._free._arenas import Arenas, area, around
from analysis._free._calibration import FishLook, lens_for
from analysis._free._census import Census
from analysis._free._group import Group
from analysis._free._known import Known
from analysis._free._lens import SURE, Bodies, joined
from analysis._free._light import Image
from analysis._free._matching import match
from analysis._free._patch import Points
from analysis._free._plate import Plate
from analysis._free._strip import SHAPE, STILL_PLAIN

_HOLDS = 0.8  # A body that keeps this share of its strength is the same body.
_WEAK = 0.6
_ALIVE_LENGTHS = 0.25  # A body that has been followed this far is no part of the dish.
_AUDIT_S = 1.0  # How often an arena is searched for something better than a weak or still body.
_PLAIN_AUDIT_S = 5.0  # And than a still one that is as plain as the fish usually are.
_DARTS = np.array([1.5, 4, 7, 3 + 2.5j, 3 - 2.5j])  # Units, ahead and aside.
_AT_ONCE = 10  # Frames in a row in which a lost fish is sought, before the waits below.
_EAGER_S, _EAGER_EVERY_S, _LATER_EVERY_S = 2.0, 0.01, 0.25  # Searches for a lost fish.


class FishTracker:
    """Fish n is in well n // count. After `track`, these hold a row for each fish:

    `seen`; `unsure`, if it may just have changed places with another; `lines_px`, its midline as
    x + iy; and `facts`, by the columns of `_strip`. The last two mean nothing unless it is seen.
    `fitted` marks those placed by their portraits, as another fish or a wall spoils the reading.
    `crowded` has the arenas in which more fish than `count` have shown.
    """

    def __init__(
        self, look: FishLook, sample: Sequence[Image], count: int, plate: Plate | None
    ) -> None:
        """`sample` has a few frames, in order, from which the background is made."""
        self.look, self.lens = look, lens_for(look, sample)
        arenas = self._arenas = Arenas(self.lens, look, count, plate, sample)
        known = self._known = Known(len(arenas.wells), look.length_px)
        self.lines_px, self.facts = known.lines_px, known.facts
        self.seen, self.unsure, self.fitted = known.seen, known.unsure, known.fitted
        self._group = Group(known, arenas) if count > 1 else None
        self._due_s = np.full(arenas.number, -math.inf)  # Of each arena's next whole search.
        self._found_px = np.zeros(arenas.number, complex)  # Where the search last put each.
        self._misses = np.zeros(arenas.number, int)
        self._stagger = 0.75 + 0.5 * np.arange(arenas.number) / arenas.number
        # A fish that is faint at first is believed if it lies where it is later plain. This also
        # compiles the kernels.
        for pixels in sample[:1] if self._group else sample[::-1]:
            self._follow(pixels, 0.0)
            self.seen[:], self._due_s[:], known.step_px[:] = False, -math.inf, 0
        self._misses[:], known.seen_s[:] = 0, -math.inf
        if self._group:
            self._group.restart()
        self._census = Census(known, arenas)
        self.crowded = self._census.crowded

    @property
    def plate(self) -> Plate | None:
        return self._arenas.plate

    @plate.setter
    def plate(self, plate: Plate | None) -> None:
        self._arenas.plate = plate

    def track(self, pixels: Image, time_s: float) -> None:
        """Takes grey uint8 or uint16 frames, in order."""
        self._follow(pixels, time_s)
        self._census.take(pixels, time_s)

    def heads_and_headings(self) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
        """New arrays, with NaN for a lost fish. Headings are clockwise in the image."""
        heads_px = np.where(self.seen, self.lines_px[:, 0], complex(math.nan, math.nan))
        # As they are stored, so that a replay of the rows finds the same bouts.
        headings_rad = np.angle(heads_px - self.lines_px[:, 2]).astype(np.float32)
        return heads_px.astype(np.complex64).astype(complex), headings_rad.astype(float)

    def _follow(self, pixels: Image, time_s: float) -> None:
        self.lens.renew(pixels, time_s, self.lines_px)
        known, look, fish = self._known, self.look, np.flatnonzero(self.seen)
        expected = self.lines_px + known.step_px[:, None]
        fits = self.lens.follow(pixels, expected[fish], known.bare[fish])
        slip_px = abs(fits.lines_px[:, 0:4:3] - expected[fish, 0:4:3]).max(axis=1)
        good = fits.strength > np.maximum(_HOLDS * known.strength[fish], 0.1 * look.strength)
        if not self._group:  # So plain a shape is a head, even if it is fainter than it was.
            least = _WEAK * np.maximum(known.strength[fish], look.strength)
            good |= (fits.facts[:, SHAPE] > STILL_PLAIN) & (fits.strength > least)
        good &= slip_px < 2 * look.unit_px
        good &= self._arenas.inside(fits.lines_px[:, 0], self._arenas.wells[fish])
        if self._group:
            self._group.track(pixels, time_s, expected, fits, good)
            return
        if not good.all():
            self._catch_up(pixels, fish, fits, good)
        missing, pending = ~self.seen, np.zeros(len(self.seen), bool)
        pending[fish[~good]] = True
        due = self._due_s <= time_s
        if due.any():
            still = known.bare & self.lens.filmed
            left = abs(self.lines_px[:, 0] - self._found_px) > _ALIVE_LENGTHS * look.length_px
            if (alive := (due & still & left)[fish] & good).any():
                fits = self._unbared(pixels, fits, alive)
                still[fish[alive]] = False
                self._due_s[fish[alive]] = time_s + _AUDIT_S * self._stagger[fish[alive]]
            pending |= due & (missing | still | (known.strength < _WEAK * look.strength))
        if not pending.any():
            known.accept(fish, fits, time_s)
            return
        settled = ~pending[fish]
        known.accept(fish[settled], fits.take(settled), time_s)
        for n in np.flatnonzero(pending).tolist():
            own = fits.take((fish == n) & self._arenas.inside(fits.lines_px[:, 0], n))
            self._search(pixels, time_s, n, expected[n], own, bool(due[n]))

    def _catch_up(
        self, pixels: Image, fish: NDArray[np.intp], fits: Bodies, good: NDArray[np.bool_]
    ) -> None:
        """Mends `fits` and `good` for fish that are plainly just ahead, which saves a search."""
        known, rows = self._known, np.flatnonzero(~good)
        own = np.repeat(fish[rows], len(_DARTS))
        lines = self.lines_px[fish[rows], None]
        lines = lines + _DARTS[:, None] * (lines[..., :1] - lines[..., 1:2])
        tries = self.lens.follow(pixels, lines.reshape(len(own), -1), known.bare[own])
        plain = (tries.evidence > SURE) & self._arenas.inside(tries.lines_px[:, 0], own)
        plain &= tries.strength > _HOLDS * known.strength[own]
        best = (tries.strength * plain).reshape(len(rows), -1).argmax(axis=1)
        best += len(_DARTS) * np.arange(len(rows))
        rows, best = rows[plain[best]], best[plain[best]]
        for part, tried in zip(fits, tries, strict=True):
            part[rows] = tried[best]
        good[rows] = True

    def _unbared(self, pixels: Image, fits: Bodies, which: NDArray[np.bool_]) -> Bodies:
        """With these read against the background instead, if that is better."""
        own, index = fits.take(which), np.arange(len(which))
        other = self.lens.follow(pixels, own.lines_px, ~own.bare)
        better = other.strength * other.weight > own.strength * own.weight
        better &= abs(other.lines_px - own.lines_px)[:, 0:4:3].max(axis=1) < self.look.unit_px
        index[np.flatnonzero(which)[better]] = len(which) + np.flatnonzero(better)
        return joined(fits, other).take(index)

    def _search(
        self, pixels: Image, time_s: float, fish: int, expected: Points, followed: Bodies, due: bool
    ) -> None:
        """For a fish with an arena to itself: near it, and then, if that will not do, all over."""
        known, missing, boxes = self._known, not self.seen[fish], [self._arenas.box(fish)]
        if not due:
            near = around(expected[:1], 1.6 * self.look.length_px)
            boxes = [near, *boxes] if area(near) < area(boxes[0]) / 2 else boxes
        for box in boxes:
            found = joined(followed, self._arenas.search(pixels, box, fish))
            found = match(expected, missing, found, self.look, self.lens.filmed)
            if (found.strength > _WEAK * known.strength[fish]).any():
                break
        self.seen[fish] = False
        known.accept(np.full(len(found.bare), fish), found, time_s)
        self._found_px[fish] = self.lines_px[fish, 0]
        if missing or not self.seen[fish]:
            known.step_px[fish] = 0
        if not self.seen[fish]:
            lately = time_s - known.seen_s[fish] < _EAGER_S or not self.plate
            wait_s = _EAGER_EVERY_S if lately else _LATER_EVERY_S
            self._misses[fish] += 1
            wait_s *= self._misses[fish] > _AT_ONCE
            self._due_s[fish] = time_s + wait_s * self._stagger[fish]
        elif due:
            self._misses[fish] = 0
            plain = known.strength[fish] > _HOLDS * self.look.strength
            wait_s = _PLAIN_AUDIT_S if plain else _AUDIT_S
            self._due_s[fish] = time_s + wait_s * (2 * self._stagger[fish] - 1)
