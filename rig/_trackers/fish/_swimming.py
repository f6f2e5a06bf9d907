"""From positions to bouts and doubts, whether they come from a camera or a recording."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._free import FreeBout, FreeBoutDetector, Plate
from rig._contracts import Tracking
from rig._session import Column, Session
from rig._stations import Trace
from rig._trackers.fish._layout import LAYOUT_KEY, Layout, layout_of
from rig._trackers.fish._own_trials import OwnTrials
from rig._trackers.fish._streams import BOUTS, DOUBTS, FINE, MIDLINE, ROWS

_LOST_S = 1.0
GAP_STEPS = 5  # Frames this many times further apart than is usual show no tracked time.
_ONE_DOUBT_S = 0.2  # Doubts of a fish that are closer together than this are one.
_MOST_LOST = 0.05
_STILL_S = 5.0
_POOR_CONFIDENCE = 0.5


class Swimming(Tracking):
    """`rig.fish`. Trials read `layout`; `ended`, the bouts that ended in the latest frame; the
    totals `bout_count` and `tracked_s`; and arrays of a value for each fish: `heads_px`, as x + iy,
    and `headings_rad`, both NaN while it is lost, `swimming`, and `seen_s`, when it was last seen.
    """

    layout: Layout

    def declare(self, layout: Layout, columns: Sequence[Column]) -> dict[str, Any]:
        recorder, total = self.context.recorder, layout.total
        self._stream = recorder.stream("fish", columns)
        self._bouts = recorder.stream("fish_bouts", BOUTS)
        self._doubts = recorder.stream("fish_doubts", DOUBTS)
        self._each_s, self._usual_s = np.zeros(total), math.inf
        # A replay copies the recorded ones.
        self.trials = OwnTrials(self.context, self._each_s) if self.context.experiment else None
        self.layout = layout
        if plate := layout.plate:
            self._warn_of_names(plate)
        self.rows = np.zeros(total, self._stream.dtype)
        self.rows["fish"] = np.arange(total)
        self.rows["well"] = np.arange(total) // layout.count if layout.plate else -1
        self.heads_px = np.full(total, complex(math.nan, math.nan))
        self.headings_rad = np.full(total, math.nan)
        self.bout_count = 0
        self._swam: set[int] = set()
        self._detector = FreeBoutDetector(total, layout.look.length_px if layout.look else 1.0)
        self.ended: list[FreeBout] = []
        self.seen_s, self._frames_seen = np.full(total, -math.inf), np.zeros(total, int)
        self._confidence_sum = np.zeros(total)
        self._doubted: dict[int, list[float]] = {}
        self._frames, self._time_s = 0, 0.0
        return {LAYOUT_KEY: layout.stored()}

    def rearrange(self, layout: Layout) -> None:
        if layout.look and layout.look != self.layout.look:
            self._detector = FreeBoutDetector(layout.total, layout.look.length_px)
        self.layout = layout
        record = {"type": "layout", "time_s": self.context.clock.now(), "layout": layout.stored()}
        self.context.recorder.log(LAYOUT_KEY, record)

    @property
    def swimming(self) -> NDArray[np.bool_]:
        return self._detector.swimming

    @property
    def tracked_s(self) -> float:
        return float(self._each_s.sum())

    @property
    def in_sight(self) -> NDArray[np.bool_]:
        """Tracked now, or within the last second."""
        return np.asarray(np.isfinite(self.heads_px) | (self._time_s - self.seen_s <= _LOST_S))

    @property
    def hold(self) -> str | None:
        """Only for an experiment that needs the fish, and only if all of them are lost."""
        experiment = self.context.experiment
        if getattr(experiment, "keeps_time", False) and self._frames_seen.any():
            return None
        lost = "fish" in getattr(experiment, "needs", ()) and not self.in_sight.any()
        return "No fish can be tracked." if lost else None

    def take(self, time_s: float, heads_px: Any, headings_rad: Any) -> None:
        self._step_s = time_s - self._time_s
        self._time_s, self.heads_px, self.headings_rad = time_s, heads_px, headings_rad
        self.ended = self._detector.push(time_s, heads_px, headings_rad)

    def write(self) -> None:
        """Records `rows`, which must by now be those of the latest frame."""
        self._stream.extend(self.rows)
        mm, time_s = self.layout.mm_per_px, self._time_s
        for bout in self.ended:
            self._swam.add(bout.fish)
            self.bout_count += 1
            turn_deg, peak = self.layout.leftward * math.degrees(bout.turn_rad), bout.peak_px_s
            self._bouts.append(*bout[:7], bout.distance_px * mm, turn_deg, peak, peak * mm)
            if self.trials and (look := self.layout.look):
                lengths = bout.distance_px / look.length_px
                self.trials.add_bout(bout.fish, bout.start_s, turn_deg, lengths)
        if self.trials:
            self.trials.write(time_s, self.swimming)
        for fish in np.flatnonzero(self.rows["identity_unsure"]).tolist():
            self._doubted.setdefault(fish, [max(float(self.seen_s[fish]), 0.0), time_s])[1] = time_s
        self._end_doubts(time_s - _ONE_DOUBT_S)
        seen = np.isfinite(self.headings_rad)
        self.seen_s[seen] = time_s
        self._frames_seen += seen
        self._confidence_sum += self.rows["confidence"]
        if self._frames:
            longest_s = GAP_STEPS * self._usual_s
            self._each_s += seen * (self._step_s * (self._step_s <= longest_s))
            before_s = self._usual_s if 0 < self._usual_s < math.inf else self._step_s
            self._usual_s = 0.9 * before_s + 0.1 * min(self._step_s, longest_s)
        self._frames += 1

    def finish(self) -> None:
        self._end_doubts(math.inf)
        if self.trials:
            self.trials.write(math.inf, self.swimming)
            self.trials.warn_of_short(self.layout.names, self._frames_seen > 0)
        if not self._frames or self.context.plan.mode == "preview":
            return
        warn, names, share = self.context.warn, self.layout.names, self._frames_seen / self._frames
        if not share.any():
            warn("No fish was found. It needs to be 12 px long or more, and to stand out.")
            return
        for caveat in self._detector.caveats(names):
            warn(caveat)
        if absent := [names[n] for n in np.flatnonzero(share == 0)]:
            if len(names) > 1 == self.layout.count:
                warn(f"These wells seem empty: {', '.join(absent)}.")
            else:
                warn(f"{len(absent)} of the {len(names)} fish were never found. Check fish.count.")
        if len(poor := np.flatnonzero((share > 0) & (share < 1 - _MOST_LOST))):
            listed = ", ".join(f"{names[n]} ({1 - share[n]:.0%})" for n in poor[:12])
            warn(f"These fish were often untracked: {listed}{', …' * (len(poor) > 12)}.")
        still = [names[n] for n in np.flatnonzero(share > 0) if n not in self._swam]
        unlike = np.flatnonzero(self._confidence_sum < _POOR_CONFIDENCE * self._frames_seen)
        if doubtful := [names[n] for n in unlike if n not in self._swam]:
            warn(
                "These never swam and look little like fish, so they may be dirt or part of a "
                f"wall. Look at the overlay: {', '.join(doubtful)}."
            )
        still = [name for name in still if name not in doubtful]
        if still and self._time_s > _STILL_S and self.layout.count == 1:
            warn(f"These made no bout, so check that they are live fish: {', '.join(still)}.")

    def _warn_of_names(self, plate: Plate) -> None:
        given, names = self.context.plan.section("fish"), plate.names
        if plate.partial and plate.first == (0, 0):
            self.context.warn(
                f"The picture's edge cuts off some wells, which are not tracked. Those in view are "
                f"named {names[0]} to {names[-1]}. If the plate names them otherwise, set "
                "fish.first_well."
            )
        elif plate.rows > plate.columns > 1 and not (given.first_corner or given.layout):
            self.context.warn(
                f"The plate has {plate.rows} rows of {plate.columns} wells. If it lies on its "
                "side, say where A1 is with fish.first_corner, so that the names are its own."
            )

    def _end_doubts(self, before_s: float) -> None:
        for fish in [fish for fish, span in self._doubted.items() if span[1] < before_s]:
            self._doubts.append(*self._doubted.pop(fish), fish)
            self.context.tally(
                "A fish may have changed places with another {times}. The stream fish_doubts "
                "says which and when. Measures of the whole group are not affected."
            )


class RetracedSwimming(Swimming):
    """For a session without video. Its data are the rows of `trace`."""

    def trace(self, session: Session) -> Trace:
        self._layout = layout_of(session)
        self._recorded = session.array("fish")
        last = self._recorded[self._layout.total - 1 :: self._layout.total]
        return Trace([last["frame"], last["time_s"]])

    def open(self, info: Mapping[str, Any], source: Trace) -> dict[str, Any]:
        names = self._recorded.dtype.names or ()
        if self.context.overridden("fish"):
            self.context.warn(
                "This session has no video to track again, so the changes to [fish] do nothing: "
                "its wells, sides and scale are those of the run."
            )
        return self.declare(self._layout, [c for c in ROWS + MIDLINE + FINE if c.name in names])

    def handle(self, datum: tuple[int, float]) -> None:
        total = self.layout.total
        rows = self.rows = self._recorded[self._frames * total :][:total]
        heads_px = rows["x_px"].astype(float) + 1j * rows["y_px"]
        self.take(datum[1], heads_px, rows["heading_rad"].astype(float))

    def record(self, datum: tuple[int, float]) -> None:
        self.write()
