"""Tail tracking inside the loop: finding the larva, and following its tail in each frame."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis import InputError
from analysis.tail import (
    SEGMENTS,
    Doubt,
    TailCalibration,
    TailFollower,
    TailSample,
    TailSettings,
    calibrate_tail,
    calibration_warnings,
    with_head,
)
from hardware._devices import Camera, CameraInfo, Frame, Pixels
from rig._config import validate
from rig._contracts import Overlay, Search, Searches
from rig._trackers.tail._bouts import BoutTracking
from rig._trackers.tail._keys import TAIL_LINE
from rig._trackers.tail._mishaps import MishapRecord
from rig._trackers.tail._overlay import first_calibration, tail_overlay

_UNTRACKED = TailSample(
    math.nan, 0.0, np.full(SEGMENTS, np.nan), np.full((SEGMENTS + 1, 2), np.nan)
)


class TailTracking(BoutTracking):
    def open(self, info: CameraInfo, source: Camera) -> dict[str, Any]:
        """A replay takes the calibration of its session, to get the same angles."""
        context, plan = self.context, self.context.plan
        self._settings: TailSettings = plan.section("tail")
        self._tracker: TailFollower | None = None
        self._sample = _UNTRACKED
        self._searches = Searches(_find)
        self._anywhere = TailSettings() if plan.mode == "preview" else None
        self._line_px = self._settings.line_px
        frames = source.sample()
        replayed = None if context.overridden(TAIL_LINE) else context.replayed
        found: TailCalibration | str | None
        if stored := replayed and first_calibration(replayed):
            kept = TailCalibration(**stored)
            # A session from before the head was watched gains that watch.
            found = kept if "head" in stored else with_head(frames[:1], kept)
        else:
            try:
                found = _find(frames, self._settings)
            except InputError as error:
                if plan.mode != "preview":
                    raise
                found = str(error)
        if isinstance(found, TailCalibration):
            self._use(found).warm_up(frames[0])
        elif plan.mode == "run":
            raise InputError(f"{_no_larva(self._line_px)} Or drag the line onto it in the window.")
        else:
            context.warn(found or f"{_no_larva(self._line_px)} No bouts can be found.")
        super().open(info, source)
        self._mishaps = MishapRecord(context, 1 / info.fps, self._settings.wait_s)
        return {"tail_calibration": self._tracker and dataclasses.asdict(self._tracker.calibration)}

    @property
    def hold(self) -> str | None:
        return "The larva has left its place." if self._doubt is Doubt.LEFT else None

    @property
    def _doubt(self) -> Doubt:
        return self._tracker.doubt if self._tracker else Doubt.UNSEEN

    def handle(self, datum: Frame) -> None:
        self.repeat_changes(datum.number)
        tracker = self._tracker
        sample = self._sample = tracker.track(datum.pixels, datum.time_s) if tracker else _UNTRACKED
        self.take(datum.number, datum.time_s, sample.angle_rad, sample.joints_rad)

    def record(self, datum: Frame) -> None:
        self.write(self._sample.confidence, self._sample.joints_rad.tolist(), self._doubt)
        if not self._doubt:
            self._mishaps.see(datum)
        if self._tracker and self._tracker.stirred:
            self._mishaps.note(self._tracker, datum.number, datum.time_s)
        if search := self._searches.step(datum, None if self._tracker else self._anywhere):
            self._conclude(search)

    def overlay(self) -> Overlay:
        line_px = self._tracker.line_px if self._tracker else self._line_px
        return tail_overlay(self._sample.points_px, line_px, self._doubt)

    def change(self, key: str, value: Any) -> None:
        if key != TAIL_LINE:
            super().change(key, value)
            return
        changed = {**self._settings.model_dump(), "line_px": value}
        self._searches.ask(validate(TailSettings, changed, "The change was refused", "tail."))

    def repeat(self, change: dict[str, Any]) -> None:
        if change["key"] == TAIL_LINE:
            self._adopt(change["value"], TailCalibration(**change["calibration"]))
        else:
            super().repeat(change)

    def status(self) -> dict[str, Any]:
        return super().status() | {"confidence": self._sample.confidence}

    def _use(self, calibration: TailCalibration) -> TailFollower:
        for warning in calibration_warnings(calibration):
            self.context.warn(warning)
        self._tracker = TailFollower(calibration, self._settings)
        return self._tracker

    def _adopt(self, line_px: Any, calibration: TailCalibration) -> None:
        self._use(calibration)
        self._line_px = line_px
        self.restart_bouts()  # The angle steps with the line, and the step is no bout.
        facts = {"frame": self.next_frame, "calibration": dataclasses.asdict(calibration)}
        self.context.event("change", key=TAIL_LINE, value=line_px, **facts)

    def _conclude(self, search: Search[TailSettings, TailCalibration | None]) -> None:
        line_px, found = search.settings.line_px, search.found
        if isinstance(found, TailCalibration):
            self._adopt(line_px, found)
        elif found:
            self.context.warn(str(found))
        elif self._tracker:
            self.context.warn(f"{_no_larva(line_px)} Nothing changed.")


def _find(frames: Sequence[Pixels], settings: TailSettings) -> TailCalibration | None:
    return calibrate_tail(frames, settings.line_px)


def _no_larva(line_px: Any) -> str:
    if line_px is None:
        return "No fish was found in the image. Check focus and lighting, or give the tail line."
    line = ",".join(f"{value:g}" for value in line_px)
    return f"No fish was found along the tail line {line}. Check it: base, then tip, in pixels."
