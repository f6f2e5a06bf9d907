"""Notices fish beyond the number that is tracked.

To search everywhere would take too long, so it looks only where something has just come, where a
tracked fish began and may have hidden another, and where it last found one.
"""

import math

import cv2
import numpy as np

from analysis._free._arenas import Arenas, around
from analysis._free._known import Known
from analysis._free._light import Image
from analysis._free._matching import strangers
from analysis._free._strip import LIKENESS

_EVERY_S, _MEMORY_S = 0.2, 10.0
_SIGHTINGS = 3.5  # Within about `_MEMORY_S`.
_GRID_UNITS = 2
_STRENGTH, _LIKENESS = 0.5, 0.8  # The least, as shares of the tracked fish's.


class Census:
    def __init__(self, known: Known, arenas: Arenas) -> None:
        self.crowded: set[int] = set()
        self._known, self._arenas = known, arenas
        self._stride = max(1, round(_GRID_UNITS * arenas.look.unit_px))
        self._time_s, self._before = -math.inf, np.empty((0, 0), np.float32)
        self._sightings = np.zeros(arenas.number)
        self._began_px = np.full(len(known.seen), complex(math.nan, math.nan))
        self._unvisited = np.ones(len(known.seen), bool)
        self._suspect_px: complex | None = None

    def take(self, pixels: Image, time_s: float) -> None:
        wait_s = _EVERY_S / 3 if self._suspect_px else _EVERY_S
        if time_s - self._time_s < wait_s or len(self.crowded) == self._arenas.number:
            return
        self._sightings *= math.exp(-min(time_s - self._time_s, 1) / _MEMORY_S)
        self._time_s = time_s
        arrival_px = self._arrival_px(pixels)
        places_px, self._suspect_px = [self._suspect_px or self._vacated_px(), arrival_px], None
        for place_px in places_px:
            if place_px is not None and self._suspect_px is None:
                self._visit(pixels, place_px)

    def _arrival_px(self, pixels: Image) -> complex | None:
        """Where the picture has most gone a fish's way, but for the fish that are known."""
        stride, look = self._stride, self._arenas.look
        before, self._before = self._before, pixels[::stride, ::stride].astype(np.float32)
        if not before.size:
            return None
        change = (self._before - before) * look.polarity
        drift, noise = (float(v[0, 0]) for v in cv2.meanStdDev(change))
        full = np.isin(self._arenas.wells, list(self.crowded))
        lines = self._known.lines_px[self._known.seen, ::3] / stride
        points = np.rint(np.stack([lines.real, lines.imag], axis=2)).astype(np.int32)
        cv2.polylines(change, list(points), False, (drift,), 4)
        for arena in np.unique(self._arenas.wells[full]).tolist():
            left, top, right, bottom = (max(round(v / stride), 0) for v in self._arenas.box(arena))
            change[top:bottom, left:right] = drift
        _, most, _, (x, y) = cv2.minMaxLoc(change)
        return stride * complex(x, y) if most - drift > 5.5 * noise + 1 else None

    def _vacated_px(self) -> complex | None:
        known, heads_px = self._known, self._known.lines_px[:, 0]
        np.copyto(self._began_px, heads_px, where=np.isnan(self._began_px) & known.seen)
        left = self._unvisited & (
            abs(heads_px - self._began_px) > 1.2 * self._arenas.look.length_px
        )
        if not left.any():
            return None
        self._unvisited[left.argmax()] = False
        return complex(self._began_px[left.argmax()])

    def _visit(self, pixels: Image, place_px: complex) -> None:
        known, arenas, look = self._known, self._arenas, self._arenas.look
        arena = int(abs(arenas.plate.centres_px - place_px).argmin()) if arenas.plate else 0
        own = arenas.wells == arena
        if arena in self.crowded or not known.seen[own].all():
            return
        found = arenas.search(pixels, around(np.array([place_px]), 1.2 * look.length_px), arena)
        found = strangers(found, known.lines_px[known.seen], look)
        plain = found.strength > _STRENGTH * look.strength
        plain &= found.facts[:, LIKENESS] > _LIKENESS * known.facts[own, LIKENESS].mean()
        if plain.any():
            self._suspect_px = complex(found.lines_px[plain.argmax(), 0])
            self._sightings[arena] += 1
            if self._sightings[arena] > _SIGHTINGS:
                self.crowded.add(arena)
