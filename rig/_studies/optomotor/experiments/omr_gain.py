"""Closed-loop swimming: grating speed = base speed − gain · estimated swim speed."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal

from pydantic import Field

from analysis import InputError
from rig._contracts import Experiment, Gap, Rig, Steps, TrialSettings
from rig._trackers.tail import StillnessSettings, blind_from_s, until_still
from stimuli import Grating


class OmrGainSettings(StillnessSettings):
    rest_s: float = Field(default=10.0, ge=0, le=86_400)
    """The wait between trials."""
    period_mm: float = Field(default=10.0, ge=0.1, le=1000)
    """The grating's spatial period."""
    profile: Literal["square", "sine"] = "square"
    """The grating's waveform."""
    contrast: float = Field(default=1.0, ge=0, le=1)
    """The grating's Michelson contrast."""
    mm_s_per_rad: float | None = Field(default=None, gt=0, le=100_000)
    """Swim speed for each radian of vigour. Default: calibrated before the first trial."""
    bout_speed_mm_s: float = Field(default=20.0, gt=0, le=500)
    """Calibration gives the larva's median bout this mean speed."""
    calibration_bouts: int = Field(default=10, ge=1, le=1000)
    """How many bouts calibration takes."""
    calibration_mm_s: float = Field(default=10.0, gt=0, le=500)
    """The base speed that draws them out."""
    calibration_timeout_s: float = Field(default=300.0, gt=0, le=3600)
    """The run ends if they have not come in this time."""


class OmrGainTrial(TrialSettings):
    gain: float = Field(default=1.0, ge=-10, le=10)
    """How strongly swimming moves the grating back. 0 is open loop."""
    lag_s: float = Field(default=0.0, ge=0, le=10)
    """A delay of the feedback, on top of the rig's own."""
    base_mm_s: float = Field(default=10.0, ge=-500, le=500)
    """The grating's speed from tail to head while the larva is still."""
    motion_s: float = Field(default=15.0, gt=0, le=3600)
    """How long the grating moves."""


class Effort:
    """The tail's vigour during a bout and 0 between bouts, with the mean of each bout."""

    def __init__(self, rig: Rig) -> None:
        self.means_rad: list[float] = []
        self._rig = rig
        self._vigour_rad = self._integral_rad_s = 0.0
        self._time_s = rig.time_s
        self._last_bout = rig.tail.last_bout

    def update(self) -> float:
        tail, now_s = self._rig.tail, self._rig.time_s
        self._integral_rad_s += self._vigour_rad * (now_s - self._time_s)
        self._time_s = now_s
        if (bout := tail.last_bout) is not self._last_bout:
            if bout is not None and bout.duration_s > 0 and self._integral_rad_s > 0:
                self.means_rad.append(self._integral_rad_s / bout.duration_s)
            self._last_bout, self._integral_rad_s = bout, 0.0
        if tail.onset is None:
            self._vigour_rad = 0.0
        elif not math.isnan(tail.vigour_rad):  # A tail lost to its own blur has not stopped.
            self._vigour_rad = tail.vigour_rad
        return self._vigour_rad


class OmrGain(Experiment):
    Settings = OmrGainSettings
    Trial = OmrGainTrial
    stimuli = (Grating,)
    results = (
        "outcome",
        "bouts",
        "struggles",
        "latency_s",
        "bout_duration_s",
        "interbout_s",
        "swim_speed_mm_s",
        "grating_mm_s",
        "mm_s_per_rad",
        "motion_start_s",
        "motion_end_s",
    )
    settings: OmrGainSettings
    _mm_s_per_rad = 0.0

    def background(self) -> Grating:
        return self._grating(0.0)

    def setup(self, rig: Rig) -> Steps:
        """Calibrates at a gain of 1, with the estimate so far, so only one bout is in open loop."""
        settings = self.settings
        if settings.mm_s_per_rad is not None:
            self._mm_s_per_rad = settings.mm_s_per_rad
            return
        effort, wanted = Effort(rig), settings.calibration_bouts
        deadline_s = rig.time_s + settings.calibration_timeout_s

        def done() -> bool:
            if effort.means_rad:
                self._mm_s_per_rad = settings.bout_speed_mm_s / statistics.median(effort.means_rad)
            return len(effort.means_rad) >= wanted or rig.time_s >= deadline_s

        rig.screen.show(self._grating(settings.calibration_mm_s))
        yield from self._feed_back(
            rig, OmrGainTrial(base_mm_s=settings.calibration_mm_s), effort, done
        )
        if len(effort.means_rad) < wanted:
            raise InputError(
                f"Calibration needs {wanted} bouts, and the larva swam {len(effort.means_rad)} in "
                f"{settings.calibration_timeout_s:g} s. Check the tracking and the grating's "
                "direction, or set mm_s_per_rad to skip calibration."
            )

    def trial(self, rig: Rig, trial: OmrGainTrial) -> Steps:
        rig.result["mm_s_per_rad"] = self._mm_s_per_rad
        if not (yield from until_still(rig, self.settings)):
            return {"outcome": "not_still"}
        moving = rig.screen.show(self._grating(trial.base_mm_s))
        yield from rig.until(lambda: moving.start_s is not None)
        first = rig.screen.displayed
        assert first is not None
        rig.result["motion_start_s"] = first.time_s
        effort, end_s = Effort(rig), first.time_s + trial.motion_s
        swims = {}  # Kept here, since a long trial has more bouts than the tail remembers.

        def done() -> bool:
            if (bout := rig.tail.last_bout) and bout.crossing_s > first.time_s:
                swims[bout.start_s] = bout.start_s, bout.end_s, rig.tail.last_type
            return bool(rig.time_s >= end_s)

        yield from self._feed_back(rig, trial, effort, done)
        last = rig.screen.displayed
        assert last is not None
        if onset := rig.tail.onset:
            swims[onset.start_s] = onset.start_s, math.nan, None
        swims_mm_s = [self._mm_s_per_rad * mean_rad for mean_rad in effort.means_rad]
        shown_s = last.time_s - first.time_s
        return {
            **_score([*swims.values()], first.time_s),
            "swim_speed_mm_s": _mean(swims_mm_s),
            "grating_mm_s": (last.position_mm - first.position_mm) / shown_s if shown_s else None,
            "motion_end_s": rig.time_s,
        }

    def duration_s(self, trial: OmrGainTrial) -> float:
        return trial.motion_s

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """A gap while the grating moves breaks the feedback. The motion has a fixed length, so
        leaving the trial out favours no result."""
        began_s = result.get("motion_start_s")
        return None if began_s and math.isfinite(blind_from_s(gaps, began_s)) else {}

    @staticmethod
    def rescore(result: Mapping[str, Any], bouts: Any) -> dict[str, Any]:
        began_s, ended_s = result.get("motion_start_s"), result.get("motion_end_s")
        if began_s is None or ended_s is None:
            return {}
        within = bouts[(bouts["crossing_s"] > began_s) & (bouts["crossing_s"] <= ended_s)]
        return _score(within[["start_s", "end_s", "type"]].tolist(), began_s)

    def _feed_back(
        self, rig: Rig, trial: OmrGainTrial, effort: Effort, done: Callable[[], bool]
    ) -> Steps:
        """Steers a grating that is moving at the base speed until `done`, and then stops it."""
        waiting: deque[tuple[float, float]] = deque()
        wanted_mm_s = shown_mm_s = trial.base_mm_s
        while True:
            swim_mm_s = self._mm_s_per_rad * effort.update()
            if done():
                break
            waiting.append((rig.time_s + trial.lag_s, trial.base_mm_s - trial.gain * swim_mm_s))
            while waiting and waiting[0][0] <= rig.time_s:
                wanted_mm_s = waiting.popleft()[1]
            if wanted_mm_s != shown_mm_s:
                rig.screen.show(self._grating(shown_mm_s := wanted_mm_s))
            yield
        rig.screen.show(self._grating(0.0))

    def _grating(self, speed_mm_s: float) -> Grating:
        s = self.settings
        return Grating(s.period_mm, speed_mm_s, contrast=s.contrast, profile=s.profile)


def _mean(values: Sequence[float]) -> float | None:
    known = [value for value in values if not math.isnan(value)]
    return statistics.fmean(known) if known else None


def _score(swims: Sequence[tuple[float, float, str | None]], began_s: float) -> dict[str, Any]:
    """From each bout's start, end and type. One that the trial's end cut into has a NaN end."""
    spans_s = [swim[:2] for swim in swims if swim[0] > began_s]
    return {
        "outcome": "response" if spans_s else "no_response",
        "bouts": len(spans_s),
        "struggles": sum(kind == "struggle" and start_s > began_s for start_s, _, kind in swims),
        "latency_s": spans_s[0][0] - began_s if spans_s else None,
        "bout_duration_s": _mean([end_s - start_s for start_s, end_s in spans_s]),
        "interbout_s": _mean([after[0] - before[1] for before, after in pairwise(spans_s)]),
    }
