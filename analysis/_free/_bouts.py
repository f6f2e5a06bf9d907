"""Bouts of free fish, from their heads' positions, as the frames come."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis._free._swim import BEFORE_S, WINDOW_S, FreeBout, Sample, Swim

_START, _STOP = 0.04, 0.02  # Body lengths moved within a window.
_JITTER_PX = 0.6
_SMOOTH_S = 0.004
_LEAST_STARTS, _LEAST_TURN_RAD = 2.0, 0.25  # A bout goes so far, or half as far and turns.
_LONGEST_GAP_S, _LONGEST_BOUT_S, _LONGEST_FRAME_S = 0.1, 2.0, 0.125
_NOTABLE = 0.1  # A share of the bouts, or of the time spent swimming.

Frame = tuple[float, NDArray[np.complex128], NDArray[np.float64]]


class FreeBoutDetector:
    """A bout in which the fish, or the picture, was lost for over 0.1 s is dropped."""

    def __init__(self, count: int, length_px: float) -> None:
        self._length_px = length_px
        self._start_px = max(_START * length_px, _JITTER_PX)
        self._recent: deque[Frame] = deque()  # A window, in which a lost fish keeps its place.
        self._frames: deque[Frame] = deque()  # As they came.
        self._open: dict[int, Swim] = {}
        self._seen_s = np.full(count, -math.inf)
        self._since_s = np.full(count, -math.inf)  # Its last bout ended, or it was found again.
        self._torn = np.zeros(count, bool)  # It has not rested since it was found again.
        self._frame_s = math.nan  # The usual time between frames.
        self._swum_s, self._unbroken_s = np.zeros(count), np.zeros(count)
        self._kept = self._dropped = 0
        self.swimming = np.zeros(count, bool)

    def push(
        self, time_s: float, heads_px: NDArray[np.complex128], headings_rad: NDArray[np.float64]
    ) -> list[FreeBout]:
        """Those that have ended. Lost fish are NaN. The arrays are kept, so give new ones."""
        if self._frames and time_s <= self._frames[-1][0]:
            return []
        seen = np.isfinite(headings_rad + heads_px.real)
        self._remember(time_s, heads_px, headings_rad, seen)
        (then_s, before_px, _), now_px = self._recent[0], self._recent[-1][1]
        moving = (abs(now_px - before_px) > self._start_px) & (then_s >= self._since_s)
        if self._torn.any():
            self._torn &= moving | (then_s < self._since_s)
        ended = []
        for fish in np.flatnonzero((moving & ~self._torn | self.swimming) & seen).tolist():
            if not (swim := self._open.get(fish)):
                self._begin(fish)
            elif swim.add(Sample(time_s, complex(now_px[fish]), float(headings_rad[fish]))):
                if swim.moved_px < self._start_px * _STOP / _START:
                    ended += self._end(fish, False)
                elif swim.renewed(self._start_px / WINDOW_S):
                    ended += self._end(fish, True)
                    self._begin(fish)
        return ended

    def caveats(self, names: Sequence[str]) -> list[str]:
        """Why the bouts so far may mislead, as sentences."""
        said, unbroken_s, swum_s = [], self._unbroken_s.copy(), self._swum_s.copy()
        for fish, swim in self._open.items():
            lasted_s = self._seen_s[fish] - swim.start.time_s
            swum_s[fish] += lasted_s
            unbroken_s[fish] += lasted_s * (lasted_s > _LONGEST_BOUT_S)
        if self._frame_s > _LONGEST_FRAME_S and swum_s.any():
            return [
                f"At {1 / self._frame_s:.2g} frames/s bouts run together, so their number, turns "
                "and speeds are not the fish's own. Film at 10 frames/s or more for those."
            ]
        if len(steady := np.flatnonzero(unbroken_s > _NOTABLE * swum_s)):
            listed = ", ".join(names[n] for n in steady[:12]) + ", …" * (len(steady) > 12)
            said.append(
                f"These fish swam for over {_LONGEST_BOUT_S:g} s without a pause or a glide, so "
                f"their bouts say little. Use their paths: {listed}."
            )
        if self._dropped > max(_NOTABLE * (self._kept + self._dropped), 1):
            said.append(
                f"{self._dropped:,} of {self._kept + self._dropped:,} bouts are left out, as the "
                "fish or the frames were lost in them. The fastest are the likeliest to be."
            )
        return said

    def _remember(
        self,
        time_s: float,
        heads_px: NDArray[np.complex128],
        headings_rad: NDArray[np.float64],
        seen: NDArray[np.bool_],
    ) -> None:
        held_px, frames, recent = heads_px, self._frames, self._recent
        if frames:
            step_s, last_px = time_s - frames[-1][0], recent[-1][1]
            usual_s = step_s if math.isnan(self._frame_s) else self._frame_s
            self._frame_s = usual_s + 0.1 * (min(step_s, 3 * usual_s) - usual_s)
            gone = time_s - self._seen_s > _LONGEST_GAP_S + 1.5 * usual_s
            kept = math.exp(-step_s / _SMOOTH_S) if step_s < 2 * _SMOOTH_S else 0.0
            held_px = np.where(seen, heads_px + kept * (last_px - heads_px), last_px)
            if gone.any():
                for fish in np.flatnonzero(gone & self.swimming).tolist():
                    del self._open[fish]
                jumped = abs(heads_px - last_px) > _LEAST_STARTS * self._start_px
                self._dropped += int(np.count_nonzero(gone & jumped))
                self.swimming[gone], self._torn[gone], self._since_s[gone] = False, True, time_s
                held_px = np.where(gone & seen, heads_px, held_px)
        self._seen_s[seen] = time_s
        frames.append((time_s, np.where(seen, held_px, np.nan), headings_rad))
        recent.append((time_s, held_px, headings_rad))
        for queue, span_s in (recent, WINDOW_S), (frames, BEFORE_S + _LONGEST_GAP_S):
            while len(queue) > 2 and queue[1][0] <= time_s - span_s + 1e-9:
                queue.popleft()

    def _begin(self, fish: int) -> None:
        lead: list[Sample] = []
        for time_s, heads_px, headings_rad in reversed(self._frames):
            if time_s < self._since_s[fish]:
                break
            if not math.isnan((head_px := complex(heads_px[fish])).real):
                lead.append(Sample(time_s, head_px, float(headings_rad[fish])))
                if lead[0].time_s - time_s > BEFORE_S + 1e-9:
                    break
        if len(lead) > 1:
            self._open[fish], self.swimming[fish] = Swim(lead[::-1], self._length_px), True

    def _end(self, fish: int, gliding: bool) -> list[FreeBout]:
        """None if it went nowhere, and so was jitter."""
        bout = self._open.pop(fish).bout(fish, gliding)
        self.swimming[fish], self._since_s[fish] = False, bout.end_s
        lasted_s, starts = bout.end_s - bout.start_s, bout.distance_px / self._start_px
        turned = abs(bout.turn_rad) > _LEAST_TURN_RAD
        if starts * (1 + turned) < _LEAST_STARTS and abs(bout.turn_rad) < 2 * _LEAST_TURN_RAD:
            return []
        self._kept += 1
        self._swum_s[fish] += lasted_s
        self._unbroken_s[fish] += lasted_s * (lasted_s > _LONGEST_BOUT_S)
        return [bout]
