"""Eye tracking inside the loop: finding the pair, and following it in each frame."""

import dataclasses
import math
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from analysis import InputError
from analysis._eyes import EyeCalibration, EyeSample, EyeSettings, EyeTracker, calibrate_eyes
from hardware._devices import Camera, CameraInfo, Frame
from rig._config import validate
from rig._contracts import Overlay
from rig._trackers.eyes._keys import EYE_LINE
from rig._trackers.eyes._movements import EyeMovements
from rig._trackers.eyes._overlay import eye_overlay

_SEARCH_EVERY_S = 3.0
_UNTRACKED = EyeSample(math.nan, math.nan, 0.0, math.nan)
_NO_OUTLINES = (math.nan,) * 10


class EyeTracking(EyeMovements):
    _searcher: ThreadPoolExecutor | None = None

    def open(self, info: CameraInfo, source: Camera) -> dict[str, Any]:
        """A replay takes the calibration of its session, to get the same angles."""
        context, frames = self.context, source.sample()
        self._settings: EyeSettings = context.plan.section("eyes")
        self._tracker: EyeTracker | None = None
        self._asked: EyeSettings | None = None
        self._search: tuple[Future[EyeCalibration], EyeSettings, bool] | None = None
        self._searched_s = 0.0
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
        if self._asked or self._search or not tracker:
            self._search_again(datum)

    def restart(self, line_px: Any, calibration: Mapping[str, Any]) -> None:
        super().restart(line_px, calibration)
        self._use(calibration)

    def overlay(self) -> Overlay:
        tracker = self._tracker if self.left_deg == self.left_deg else None
        return eye_overlay(tracker.ellipses if tracker else None, self._settings.line_px)

    def change(self, key: str, value: Any) -> None:
        changed = self._settings.model_dump() | {"line_px": value}
        self._asked = validate(EyeSettings, changed, "The change was refused", "eyes.")

    def close(self) -> None:
        if self._searcher:
            self._searcher.shutdown(cancel_futures=True)

    def _use(self, stored: Mapping[str, Any]) -> EyeTracker:
        self._tracker = EyeTracker(EyeCalibration(**stored), self._settings)
        for doubt in self._tracker.calibration.doubts:
            self.say_once(doubt)
        return self._tracker

    def _search_again(self, frame: Frame) -> None:
        """When asked, and in a preview whenever the eyes are lost. It takes many frames' time."""
        if self._search is None:
            idle = self.context.plan.mode == "preview"
            if self._asked or (idle and frame.time_s > self._searched_s + _SEARCH_EVERY_S):
                settings = self._asked or self._settings
                self._searcher = self._searcher or ThreadPoolExecutor(1, "eye search")
                job = self._searcher.submit(calibrate_eyes, [frame.pixels.copy()], settings)
                self._search, self._asked = (job, settings, bool(self._asked)), None
        elif self._search[0].done():
            (job, settings, asked), self._search = self._search, None
            self._searched_s = frame.time_s
            try:
                found = job.result()
            except InputError as error:
                if asked:
                    self.context.warn(f"{error} Nothing changed.")
                return
            self._settings = settings
            self.restart(settings.line_px, dataclasses.asdict(found))
