"""Eye tracking inside the loop: finding the pair, and following it in each frame."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from analysis import InputError
from analysis._eyes import EyeCalibration, EyeSample, EyeSettings, EyeTracker, calibrate_eyes
from hardware._devices import Camera, CameraInfo, Frame
from rig._config import validate
from rig._contracts import SEARCH_EVERY_S, Overlay, Search, Searches
from rig._trackers.eyes._keys import EYE_LINE
from rig._trackers.eyes._movements import EyeMovements
from rig._trackers.eyes._overlay import eye_overlay

_UNTRACKED = EyeSample(math.nan, math.nan, 0.0, math.nan)
_NO_OUTLINES = (math.nan,) * 10


class EyeTracking(EyeMovements):
    def open(self, info: CameraInfo, source: Camera) -> dict[str, Any]:
        """A replay takes the calibration of its session, to get the same angles."""
        context, frames = self.context, source.sample()
        self._settings: EyeSettings = context.plan.section("eyes")
        self._tracker: EyeTracker | None = None
        self._searches: Searches[EyeSettings, EyeCalibration] = Searches(
            calibrate_eyes, SEARCH_EVERY_S
        )
        replayed = None if context.overridden(EYE_LINE) else context.replayed
        camera = replayed.manifest["devices"].get(self.device, {}) if replayed else {}
        stored = camera.get("eye_calibration")
        try:
            stored = stored or dataclasses.asdict(calibrate_eyes(frames, self._settings))
        except InputError as error:
            if context.plan.mode != "preview":
                raise
            context.warn(str(error))
        super().open({"eye_calibration": stored}, source)
        if stored:
            EyeTracker(self._use(stored).calibration).track(frames[0])  # Compiles now.
        return {"eye_calibration": stored}

    def handle(self, datum: Frame) -> None:
        self.repeat_changes(datum.number)
        sample = self._tracker.track(datum.pixels) if self._tracker else _UNTRACKED
        self.take(datum.number, datum.time_s, sample)

    def record(self, datum: Frame) -> None:
        tracker = self._tracker if self.left_deg == self.left_deg else None
        self.write(tracker.ellipses.ravel().tolist() if tracker else _NO_OUTLINES)
        looking = not tracker and self.context.plan.mode == "preview"
        if search := self._searches.step(datum, self._settings if looking else None):
            self._conclude(search)

    def restart(self, line_px: Any, calibration: Mapping[str, Any]) -> None:
        super().restart(line_px, calibration)
        self._use(calibration)

    def overlay(self) -> Overlay:
        tracker = self._tracker if self.left_deg == self.left_deg else None
        return eye_overlay(tracker.ellipses if tracker else None, self._settings.line_px)

    def change(self, key: str, value: Any) -> None:
        changed = self._settings.model_dump() | {"line_px": value}
        self._searches.ask(validate(EyeSettings, changed, "The change was refused", "eyes."))

    def _use(self, stored: Mapping[str, Any]) -> EyeTracker:
        self._tracker = EyeTracker(EyeCalibration(**stored), self._settings)
        for doubt in self._tracker.calibration.doubts:
            self.say_once(doubt)
        return self._tracker

    def _conclude(self, search: Search[EyeSettings, EyeCalibration]) -> None:
        if isinstance(search.found, EyeCalibration):
            self._settings = search.settings
            self.restart(search.settings.line_px, dataclasses.asdict(search.found))
        elif search.asked:
            self.context.warn(f"{search.found} Nothing changed.")
