"""Keeps apart the fish that share an arena: through contacts, jumps and absences."""

import math

import numpy as np
from numpy.typing import NDArray

from analysis._free._arenas import Arenas
from analysis._free._crowd import Crowd, Fish
from analysis._free._identities import costs, name
from analysis._free._known import Known
from analysis._free._lens import Bodies, joined
from analysis._free._light import Image
from analysis._free._matching import strangers
from analysis._free._patch import Points
from analysis._free._strip import CENTROID_X, CENTROID_Y, CONTRAST, LIKENESS

Flags = NDArray[np.bool_]

_TOUCH_UNITS = 4.5  # Between midlines. Nearer than this, one body spoils the reading of another.
_LESSON_S = 0.2
_LATELY_S = 1.0  # For so long a lost fish is sought where it was, and may be under another.
_EAGER_EVERY_S, _LATER_EVERY_S = 0.03, 0.11  # Searches of a whole arena.
_PLAIN = 0.4  # Of the usual strength: a body that is a fish whatever the portraits say.
_TOGETHER_LENGTHS, _HIDING_LENGTHS, _COVERED = 0.15, 0.6, 0.5


class Group:
    def __init__(self, known: Known, arenas: Arenas) -> None:
        self._known, self._arenas, self._lens, self._look = known, arenas, arenas.lens, arenas.look
        wells = self._wells = arenas.wells
        self._crowd = Crowd(arenas.lens, arenas.look, len(wells))
        self._mates = (wells[:, None] == wells) & ~np.eye(len(wells), dtype=bool)
        self._shown = np.ones(len(wells))  # The share of each body that the others leave to it.
        self.restart()

    def restart(self) -> None:
        """Forgets where the fish were, but not what they look like."""
        self._known.lines_px[:] = complex(math.nan, math.nan)
        self._lesson_s = self._time_s = -math.inf
        self._searched_s = np.full(self._arenas.number, -math.inf)

    def track(
        self, pixels: Image, time_s: float, expected: Points, fits: Bodies, good: Flags
    ) -> None:
        """`fits` are of the fish seen in the frame before, each read as if it were alone."""
        known, fish, missing = self._known, np.flatnonzero(self._known.seen), ~self._known.seen
        was = known.lines_px.copy(), known.step_px.copy(), known.seen_s.copy()
        sought = known.seen | (time_s - known.seen_s < _LATELY_S)
        good = good & ~self._touching(expected, sought)[fish].any(axis=1)
        good &= fits.strength > _PLAIN * self._look.strength
        known.seen[:], known.unsure[:], known.fitted[:], self._shown[:] = False, False, False, 1
        known.accept(fish[good], fits.take(good), time_s)
        if len(rest := np.flatnonzero(~known.seen)):
            reach_px = min(0.3 + 10 * (time_s - self._time_s), 1.5) * self._look.length_px
            self._fit(pixels, time_s, expected, rest[sought[rest]], reach_px)
            for arena in np.unique(self._wells[~known.seen]).tolist():
                self._search(pixels, time_s, arena, missing)
            self._name(time_s, rest, missing, *(part[rest] for part in was))
            known.step_px[missing | ~known.seen] = 0
            self._doubt_contacts(time_s)
        self._time_s = time_s
        if time_s - self._lesson_s >= _LESSON_S:
            self._lesson_s = time_s
            # A portrait learnt from its own fit could drift.
            alone = known.seen & ~known.fitted
            alone &= ~self._touching(known.lines_px, known.seen).any(axis=1)
            alone &= self._arenas.inside(known.lines_px[:, 0], self._wells)
            alone &= self._arenas.inside(known.lines_px[:, self._crowd.units - 4], self._wells)
            self._crowd.learn(pixels, known.lines_px, np.flatnonzero(alone))

    def _touching(self, lines_px: Points, present: Flags) -> Flags:
        """Which pairs do."""
        near, middles = self._mates & present & present[:, None], lines_px[:, 6]
        near &= abs(middles[:, None] - middles) < 1.6 * self._look.length_px
        if near.any():
            points, (first, second) = lines_px[:, : self._crowd.units - 1 : 2], np.nonzero(near)
            apart = abs(points[first, :, None] - points[second, None]).min(axis=(1, 2))
            near[first, second] = apart < _TOUCH_UNITS * self._look.unit_px
        return np.asarray(near)

    def _fit(
        self, pixels: Image, time_s: float, expected: Points, fish: Fish, reach_px: float
    ) -> None:
        """Takes each as the crowd reads it, or as the lens does if it proves to be alone."""
        if not len(fish):
            return
        known, others = self._known, np.flatnonzero(self._known.seen)
        lines_px = np.where(known.seen[:, None], known.lines_px, expected)
        lines, self._shown[fish] = self._crowd.fit(pixels, lines_px, fish, others, reach_px)
        # A head can be placed a little beyond the frame's edge, by the body behind it.
        there = (self._shown[fish] > 0) & self._arenas.inside(lines[:, 2], self._wells[fish])
        fish, lines = fish[there], lines[there]
        facts, centroids = known.facts[fish], self._crowd.centroids_px(lines, fish)
        facts[:, CENTROID_X], facts[:, CENTROID_Y] = centroids.real, centroids.imag
        facts[:, LIKENESS] = (
            np.minimum(self._shown[fish], 1) * known.strength[fish] / facts[:, CONTRAST]
        )
        bodies, strength = (
            Bodies(lines, facts, known.bare[fish], np.ones(len(fish))),
            known.strength[fish],
        )
        lines_px[fish], known.seen[fish] = lines, True
        alone = np.flatnonzero(~self._touching(lines_px, known.seen)[fish].any(axis=1))
        index = np.arange(len(fish))
        if len(alone):
            twice = np.tile(lines[alone], (2, 1))
            read = self._lens.follow(pixels, twice, np.arange(len(twice)) < len(alone))
            agrees = abs(read.lines_px - twice)[:, 0:4:3].max(axis=1) < 1.5 * self._look.unit_px
            merit = (agrees * read.strength * read.weight).reshape(2, -1)
            chosen = merit.argmax(axis=0) * len(alone) + np.arange(len(alone))
            clear = merit.max(axis=0) > 0.2 * self._look.strength
            index[alone[clear]] = len(fish) + chosen[clear]
            strength[alone[clear]] = read.strength[chosen[clear]]
            bodies = joined(bodies, read)
        known.accept(fish, bodies.take(index), time_s)
        known.strength[fish], known.fitted[fish] = strength, index < len(fish)

    def _search(self, pixels: Image, time_s: float, arena: int, missing: Flags) -> None:
        """All over it, for those that are lost."""
        known, look = self._known, self._look
        lost = np.flatnonzero((self._wells == arena) & ~known.seen)
        lately = time_s - known.seen_s[lost].max() < _LATELY_S
        wait_s = _EAGER_EVERY_S if lately else _LATER_EVERY_S
        if missing[lost].all() and time_s - self._searched_s[arena] < wait_s:
            return
        self._searched_s[arena] = time_s
        found = self._arenas.search(pixels, self._arenas.box(arena), arena)
        found = strangers(found, known.lines_px[known.seen], look).take(slice(len(lost)))
        lost = lost[np.argsort(-known.seen_s[lost], kind="stable")]
        if len(found.bare):
            self._admit(pixels, time_s, lost[: len(found.bare)], found)
        if len(lost := lost[~known.seen[lost]]):
            self._uncover(pixels, time_s, lost[:1])

    def _admit(self, pixels: Image, time_s: float, fish: Fish, found: Bodies) -> None:
        """What was found must be plain, or explain something that the others do not."""
        known, look = self._known, self._look
        lines_px, present = known.lines_px.copy(), known.seen.copy()
        lines_px[fish], present[fish] = found.lines_px, True
        plain = found.strength > _PLAIN * look.strength
        self._lens.lift(found.lines_px[plain])
        alone = ~self._touching(lines_px, present)[fish].any(axis=1)
        self._crowd.meet(pixels, lines_px, fish, alone & plain)
        known.facts[fish], known.bare[fish] = found.facts, found.bare
        known.strength[fish] = found.strength
        self._fit(pixels, time_s, lines_px, fish, 0.0)
        unlike = plain & alone & ~known.seen[fish]
        known.accept(fish[unlike], found.take(unlike), time_s)

    def _uncover(self, pixels: Image, time_s: float, fish: Fish) -> None:
        """A fish that lies against another is no lone body, but is left when that is taken away."""
        known, lines_px = self._known, self._known.lines_px.copy()
        others = np.flatnonzero(known.seen & self._mates[fish[0]])
        if not len(others) or not (head_px := self._crowd.leftover_px(pixels, lines_px, others)):
            return
        beside = others[abs(lines_px[others] - head_px).min(axis=1).argmin()]
        lines_px[fish] = lines_px[beside] - lines_px[beside, 0] + head_px
        self._crowd.meet(pixels, lines_px, fish, np.zeros(1, bool))
        lines_px[fish], shown = self._crowd.fit(
            pixels, lines_px, fish, others, 0.4 * self._look.length_px
        )
        present = known.seen | (np.arange(len(lines_px)) == fish)
        if shown[0] > _COVERED and self._touching(lines_px, present)[fish].any():
            known.facts[fish], known.strength[fish] = known.facts[beside], known.strength[beside]
            self._fit(pixels, time_s, lines_px, fish, 0.0)

    def _name(
        self,
        time_s: float,
        fish: Fish,
        missing: Flags,
        was_px: Points,
        steps_px: Points,
        seen_s: NDArray[np.float64],
    ) -> None:
        """Deals the bodies that these `fish` now hold to those of them that fit best."""
        known, length_px = self._known, self._look.length_px
        if not len(rows := fish[known.seen[fish]]):
            return
        now_px = known.lines_px[rows]
        cost = costs(was_px / length_px, steps_px / length_px, time_s - seen_s, now_px / length_px)
        order, unsure = name(cost, self._wells[fish, None] == self._wells[rows])
        named = fish[order]
        if (named != rows).any():
            bodies = Bodies(now_px, known.facts[rows], known.bare[rows], np.ones(len(rows)))
            known.lines_px[fish], known.seen_s[fish], known.seen[fish] = was_px, seen_s, False
            strength = known.strength[rows]
            known.accept(named, bodies, time_s)
            known.strength[named] = strength
            self._shown[named], known.fitted[named] = self._shown[rows], known.fitted[rows]
        known.unsure[named] = unsure | (missing[named] & (self._time_s > -math.inf))

    def _doubt_contacts(self, time_s: float) -> None:
        """Fish that mostly cover each other may be misread, and so may one that hides another."""
        known, heads_px = self._known, self._known.lines_px[:, 0]
        apart = abs(heads_px[:, None] - heads_px) / self._look.length_px
        doubted = known.unsure | (self._shown < _COVERED)
        close = self._touching(known.lines_px, known.seen)
        close &= (apart < _TOGETHER_LENGTHS) | doubted | doubted[:, None]
        hidden = ~known.seen & (time_s - known.seen_s < _LATELY_S)
        close |= self._mates & hidden & (apart < _HIDING_LENGTHS)
        known.unsure[:] |= known.seen & close.any(axis=1)
