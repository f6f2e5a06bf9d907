"""From eye angles to saccades and convergence, whether they come from a camera or a recording."""

import math
from array import array
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._eyes import (
    Convergence,
    ConvergenceDetector,
    EyeSample,
    HeadTurn,
    Saccade,
    SaccadeDetector,
)
from rig._contracts import Experiment, Gap, Tracking
from rig._session import Column
from rig._stations import Trace
from rig._trackers.eyes._keys import EYE_LINE

_ELLIPSE = "x, y, half-length and half-width in px, and the long axis in the image in rad"
_EYES = (
    Column("time_s", "<f8", "When the frame was exposed"),
    Column("frame", "<i8", "Its number, from 0; a skipped number is a dropped frame"),
    Column("left_deg", "<f8", "The left eye's long axis from the body's, clockwise; NaN if lost"),
    Column("right_deg", "<f8", "The right eye's"),
    Column("vergence_deg", "<f4", "Left less right: positive when the long axes meet ahead"),
    Column("confidence", "<f4", "The tracker's, from 0 to 1"),
    Column("head_deg", "<f8", "How far the line between the eyes has turned since calibration"),
    Column("doubtful", "|b1", "The outlines fit poorly, or the head has turned"),
    Column("left_ellipse", "<f4", f"The left eye's outline: {_ELLIPSE}", 5),
    Column("right_ellipse", "<f4", "The right eye's outline", 5),
)
_SACCADES = {
    "time_s": "When it was half done",
    "start_s": "When it was a tenth done",
    "end_s": "When it was nine tenths done",
    "amplitude_deg": "The two eyes' mean size, positive if together they turn clockwise",
    "left_deg": "The left eye's step, beyond its slow phase",
    "right_deg": "The right eye's",
}
_CONVERGENCES = {
    "start_s": "When vergence rose above the threshold",
    "end_s": "When it fell back",
    "peak_deg": "The highest vergence",
    "threshold_deg": "The threshold at the time",
}
_LOST_S = 0.25  # A shorter loss hides no convergence, and a saccade still shows across it.
_SURE = 0.7
_TURNED_DEG = 10.0  # The line between the eyes turns by up to half of this with the eyes alone.
_DOUBT_S = 1.0
_KEPT_SAMPLES = 1 << 20


def eye_trace(columns: Mapping[str, NDArray[Any]]) -> Trace:
    """`columns` has `time_s`, `left_deg` and `right_deg`, and may have the stream's others."""
    count = len(columns["time_s"])
    unknown = np.broadcast_to(np.nan, (count, 5))
    whole = {"frame": np.arange(count), "confidence": unknown[:, 0], "head_deg": np.zeros(count)}
    whole |= {"left_ellipse": unknown, "right_ellipse": unknown, **columns}
    names = ("frame", "time_s", *EyeSample._fields, "left_ellipse", "right_ellipse")
    return Trace([whole[name] for name in names])


class EyeMovements(Tracking):
    """`rig.eyes`. Its own data are the rows of `eye_trace`.

    Trials read `left_deg`, `right_deg`, `vergence_deg`, `slow_deg_s`, `moving_since_s`,
    `last_saccade` and `converged_since_s`.
    """

    length_px = math.inf
    _told_deg: float

    def open(self, info: Any, source: Any) -> dict[str, Any]:
        recorder = self.context.recorder
        if isinstance(info, Mapping) and (stored := info.get("eye_calibration")):
            self.length_px = sum(ellipse[2] for ellipse in stored["ellipses"])
        self._eyes = recorder.stream("eyes", _EYES)
        self._saccades, self._convergences = (
            recorder.stream(name, [Column(key, "<f8", about) for key, about in columns.items()])
            for name, columns in (("saccades", _SACCADES), ("convergences", _CONVERGENCES))
        )
        self._sample = EyeSample(math.nan, math.nan, 0.0, math.nan)
        self.recent_saccades: deque[Saccade] = deque(maxlen=4096)
        self.recent_convergences: deque[Convergence] = deque(maxlen=256)
        self._history = array("d")
        self._detect_afresh()
        self.next_frame = self._untracked = 0
        self._time_s = self._tracked_s = self._sure_s = 0.0
        return {}

    @property
    def left_deg(self) -> float:
        return self._sample.left_deg

    @property
    def right_deg(self) -> float:
        return self._sample.right_deg

    @property
    def vergence_deg(self) -> float:
        return self._sample.vergence_deg

    @property
    def slow_deg_s(self) -> float:
        return self._saccade_detector.slow_deg_s

    @property
    def moving_since_s(self) -> float | None:
        """The start of a fast movement that is under way, and may prove to be a saccade."""
        return self._saccade_detector.moving_since_s

    @property
    def last_saccade(self) -> Saccade | None:
        return self.recent_saccades[-1] if self.recent_saccades else None

    @property
    def converged_since_s(self) -> float | None:
        return self._convergence_detector.since_s

    @property
    def mirrored(self) -> bool:
        return bool(self.context.plan.section("eyes").mirrored)

    @property
    def hold(self) -> str | None:
        """Only for an experiment that needs the eyes, not one that merely records them."""
        lost = self._time_s - self._tracked_s > _DOUBT_S
        needed = lost and "eyes" in getattr(self.context.experiment, "needs", ())
        return "The eyes cannot be tracked." if needed else None

    def trace(self, since_s: float) -> NDArray[np.float64]:
        """(3, samples): the times, and the left and right angles."""
        rows = np.frombuffer(self._history).reshape(-1, 3)
        return rows[np.searchsorted(rows[:, 0], since_s) :].T.copy()

    def handle(self, datum: Any) -> None:
        self.repeat_changes(datum[0])
        self.take(datum[0], datum[1], EyeSample(*datum[2:6]))

    def record(self, datum: Any) -> None:
        self.write([*datum[6], *datum[7]])

    def repeat(self, change: dict[str, Any]) -> None:
        self.restart(change["value"], change["calibration"])

    def restart(self, line_px: Any, calibration: Mapping[str, Any]) -> None:
        """Logs a new calibration. The angles step with it, and that step is no saccade."""
        self.finish()
        self.length_px = sum(ellipse[2] for ellipse in calibration["ellipses"])
        self._detect_afresh()
        facts = {"frame": self.next_frame, "calibration": calibration}
        self.context.event("change", key=EYE_LINE, value=line_px, **facts)

    def take(self, frame: int, time_s: float, sample: EyeSample) -> None:
        left_deg, right_deg, _, head_deg = self._sample = sample
        self.next_frame, self._time_s = frame + 1, time_s
        self._history.extend((time_s, left_deg, right_deg))
        if saccade := self._saccade_detector.update(time_s, left_deg, right_deg, head_deg):
            self.recent_saccades.append(saccade)
            self._saccades.append(*saccade)
        self._keep(self._convergence_detector.update(time_s, left_deg - right_deg))
        if left_deg == left_deg:
            self._tracked_s = time_s
            return
        self._untracked += 1
        if time_s - self._tracked_s > _LOST_S:
            self.finish()
            if self.context.trial is not None:
                gap = Gap("eyes_lost", "eyes", self._tracked_s, time_s)
                self.context.gap(gap, "The eyes could not be tracked")
            elif self._tracked_s:
                self.say_once("The eyes were lost at {} s. Check the light, focus and mounting.")

    def write(self, ellipses: Sequence[float]) -> None:
        left_deg, right_deg, confidence, head_deg = self._sample
        turned = abs(head_deg) > _TURNED_DEG
        doubtful = turned or (confidence < _SURE and left_deg == left_deg)
        angles = left_deg, right_deg, left_deg - right_deg
        row = self._time_s, self.next_frame - 1, *angles, confidence, head_deg, doubtful
        self._eyes.append(*row, *ellipses)
        if not doubtful:
            self._sure_s = self._time_s
            self._watch_head()
        elif self._time_s - self._sure_s > _DOUBT_S:
            self.say_once(
                "The head has turned by {} s, which offsets both eyes' angles. Those frames are "
                "marked doubtful. Find the eyes again, or remount the larva."
                if turned
                else "The eyes' outlines fit poorly by {} s, so their angles are marked doubtful. "
                "Check the focus, and that nothing covers an eye."
            )
        if len(self._history) > 6 * _KEPT_SAMPLES:
            del self._history[: 3 * _KEPT_SAMPLES]

    def say_once(self, sentence: str) -> None:
        """`{}` stands for the time."""
        self.context.warn_once(sentence, sentence.format(f"{self._time_s:.1f}"))

    def status(self) -> dict[str, Any]:
        return {"eye_frames_untracked": self._untracked}

    def rescore(self, experiment: type[Experiment], result: Mapping[str, Any]) -> dict[str, Any]:
        """An experiment's `rescore_eyes` gets its settings, the trial as recorded, and this."""
        session, rescore = self.context.replayed, getattr(experiment, "rescore_eyes", None)
        if session is None or rescore is None:
            return {}
        now_s = self.context.clock.now()
        trial = min(session.trials, key=lambda t: abs((t["end_s"] or math.inf) - now_s))
        return dict(rescore(session.manifest["protocol"], {**trial, **result}, self))

    def finish(self) -> None:
        self._keep(self._convergence_detector.finish())

    def _watch_head(self) -> None:
        """For a turn too small to make a frame doubtful. It is told again if it grows."""
        left_deg, right_deg, _, head_deg = self._sample
        if math.isnan(left_deg + right_deg + head_deg):
            return
        turn_deg = self._head_turn.update(self._time_s, left_deg, right_deg, head_deg)
        if abs(turn_deg) > self._told_deg:
            self._told_deg = 2 * abs(turn_deg)
            self.context.warn(
                f"By {self._time_s:.1f} s the head has turned about {abs(turn_deg):.0f}° "
                f"{'clockwise' if turn_deg > 0 else 'anticlockwise'}, which offsets both eyes' "
                "angles by as much. Vergence is unaffected. Find the eyes again to remove it."
            )

    def _keep(self, convergence: Convergence | None) -> None:
        if convergence:
            self.recent_convergences.append(convergence)
            self._convergences.append(*convergence)

    def _detect_afresh(self) -> None:
        settings = self.context.plan.section("saccades")
        self._saccade_detector = SaccadeDetector(settings, self.length_px)
        self._convergence_detector = ConvergenceDetector(settings)
        self._head_turn, self._told_deg = HeadTurn(), 0.0
