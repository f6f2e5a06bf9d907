"""Follows the head from frame to frame: where it lies, how it is lit, and whether it is there."""

import cmath
import math
from typing import NamedTuple

from analysis.tail._head import Head, Pose
from analysis.tail._head_grid import ROWS
from analysis.tail._head_search import MAX_TURN_RAD, REACH_STEPS, likely_places
from analysis.tail._ridge import Image, as_bytes

# Correlations, as shares of that of the frames from which the picture was made.
_CLEAR, _FOUND, _PRESENT = 0.9, 0.75, 0.6
_DROP = 0.04  # About what a move of half a step costs.
_NEW_LIGHT = 1.25
_JUMP_STEPS, _JUMP_RAD = 2.0, 0.2  # A larger move within a frame may have smeared it.
_CHECK_S = 0.1  # How often drift is measured,
_DRIFT_SHARE = 0.5  # and how much of it is then followed.
_LEAST_STEPS = 0.15  # A smaller move is the noise of measuring it, or a movement of the eyes.
_LONGEST_WAIT_S = 0.25  # Between searches that fail, since each takes a millisecond or two.


class _Look(NamedTuple):
    match: float
    light: float
    centre: complex
    step: complex


class HeadWatch:
    """After each `see`:

    - `pose` maps places in the calibration to this frame. It is a new object only if it changed;
    - `light` is the head's contrast, as a multiple of that in the calibration;
    - `present` says whether the head is in sight. If not, `pose` and `light` are the last known;
    - `jumped` says that the head is far from where it was in the frame before;
    - `unlit` says that it is out of sight because the image is dark or washed out.
    """

    def __init__(self, head: Head) -> None:
        from analysis.tail._kernel import compare

        self.pose, self.light = Pose(), 1.0
        self.present, self.jumped, self.unlit = True, False, False
        self._compare, self._filters, self._pattern = compare, head.filters(), head.pattern
        self._mount = self._centre, self._step = complex(*head.centre_px), complex(*head.step_px)
        self._typical = self._usual = head.match
        self._level = float(head.picture.mean())
        self._enough = self._dim = self._bright = math.inf
        self._check_s = self._search_s = -math.inf
        self._missed_s = math.inf

    def see(self, pixels: Image, time_s: float) -> bool:
        """Takes the next grey frame. Returns False if nothing changed but `light`, slightly."""
        return self.see_bytes(pixels, *as_bytes(pixels), time_s)

    def see_bytes(self, pixels: Image, image: Image, wide: bool, time_s: float) -> bool:
        """`see`, for a caller that already has `as_bytes(pixels)`."""
        seen = self._compare(image, wide, self._centre, self._step, self._filters)
        if seen[0] > self._enough and time_s < self._check_s and self._dim < seen[1] < self._bright:
            self.light = seen[1]
            return False
        match, light, level, move, turn_rad = seen
        self.jumped = False
        if match < self._usual - _DROP * self._typical:
            match, light = self._regain(pixels, time_s, match, light)
        elif match > _CLEAR * self._typical and abs(move) + abs(turn_rad) * ROWS / 2 > _LEAST_STEPS:
            self._move(*self._stepped(self._centre, self._step, move, turn_rad, _DRIFT_SHARE))
        self.present = self._convincing(match, light, _PRESENT if self.present else _FOUND)
        self.unlit = not self.present and not 0.4 < (level + 1) / (self._level + 1) < 1.6
        if self.present and match > _FOUND * self._typical:
            self._missed_s, self._search_s = math.inf, -math.inf
            self._usual += (0.5 if match > self._usual else 0.1) * (match - self._usual)
        if self.present:
            self.light, self._level = max(light, 1e-3), level
        settled = self.present and not self.jumped and self._missed_s == math.inf
        self._enough = self._usual - _DROP * self._typical if settled else math.inf
        self._check_s = time_s + _CHECK_S
        self._dim, self._bright = self.light / _NEW_LIGHT, self.light * _NEW_LIGHT
        return True

    @property
    def clarity(self) -> float:
        """The head's contrast over its brightness. Glare lowers this, and dimming does not."""
        return self.light / (self._level + 1)

    def locate(self, pixels: Image) -> Pose | None:
        """Where the head is in a frame that need not follow the one before."""
        self._usual, self._search_s, self._check_s = self._typical, -math.inf, -math.inf
        self.see(pixels, 0.0)
        return self.pose if self.present else None

    def _regain(
        self, pixels: Image, time_s: float, match: float, light: float
    ) -> tuple[float, float]:
        """Moves to where the head fits far better than it does here, if there is such a place."""
        best = self._refined(pixels, self._centre, self._step)
        if best.match < _CLEAR * self._usual and time_s >= self._search_s:
            self._missed_s = min(self._missed_s, time_s)
            self._search_s = time_s + min((time_s - self._missed_s) / 2, _LONGEST_WAIT_S)
            places = likely_places(pixels, self._pattern, *self._mount)
            for look in (self._refined(pixels, *place) for place in places):
                best = look if look.match > best.match + _DROP else best
        centre, step = self._mount
        if (
            not self._convincing(best.match, best.light, _FOUND if self.present else _CLEAR)
            or self._typical - best.match > 0.5 * (self._typical - match)
            or abs(best.centre - centre) > REACH_STEPS * abs(step)
            or abs(cmath.phase(best.step / step)) > MAX_TURN_RAD
        ):
            return match, light
        self.jumped = abs(best.centre - self._centre) > _JUMP_STEPS * abs(step) or (
            abs(cmath.phase(best.step / self._step)) > _JUMP_RAD
        )
        self._move(best.centre, best.step)
        return best.match, best.light

    def _convincing(self, match: float, light: float, share: float) -> bool:
        """A faint likeness in the ground's texture must not pass for the head in a new light."""
        return match > self._typical * (share if 0.5 < light / self.light < 2 else _CLEAR)

    def _refined(self, pixels: Image, centre: complex, step: complex) -> _Look:
        """The best fit that Gauss-Newton steps reach from a place."""
        image, wide = as_bytes(pixels)
        best = _Look(-1.0, 0.0, centre, step)
        for _ in range(8):
            match, light, _, move, turn_rad = self._compare(
                image, wide, centre, step, self._filters
            )
            if match < best.match + 1e-3:
                break
            best = _Look(match, light, centre, step)
            share = 0.8 / max(abs(move), 5 * abs(turn_rad), 1.0)
            centre, step = self._stepped(centre, step, move, turn_rad, share)
        return best

    @staticmethod
    def _stepped(
        centre: complex, step: complex, move: complex, turn_rad: float, share: float
    ) -> tuple[complex, complex]:
        return centre + share * move * step, step * cmath.rect(1, share * turn_rad)

    def _move(self, centre: complex, step: complex) -> None:
        self._centre, self._step = centre, step
        spin = step / self._mount[1]
        self.pose = Pose(centre - spin * self._mount[0], spin)
