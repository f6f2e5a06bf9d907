"""The camera's part of the loop: finding the larva, tracking each frame, and keeping video."""

import dataclasses
import math
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis import InputError
from analysis.tail import TailCalibration, TailSample, TailSettings, TailTracker, calibrate_tail
from analysis.tail._settings import SEGMENTS
from hardware._devices import Camera, Frame, Pixels
from rig._config._validate import validate
from rig._engine._picture import pack_picture
from rig._session._video import VideoRecorder
from rig._stations._base import Context
from rig._stations._tail import TailStation

_PICTURE_S = 1 / 40
_SEARCH_EVERY_S = 3.0
_PAUSE_S = 0.1  # A longer wait for a frame could hide the start of a bout.
_UNTRACKED = TailSample(
    math.nan, 0.0, np.full(SEGMENTS, np.nan), np.full((SEGMENTS + 1, 2), np.nan)
)


class CameraStation(TailStation):
    changes = (*TailStation.changes, "tail.line_px")
    timed = True
    patience_s = math.inf  # A real camera watches itself, and may wait long for a trigger.
    source: Camera

    def __init__(
        self,
        context: Context,
        source: Camera,
        calibration: dict[str, Any] | None = None,
        recorded_changes: Sequence[dict[str, Any]] = (),
    ) -> None:
        """A replay gives the `calibration` and changes of its session, to get the same angles."""
        super().__init__(context, source)
        self._stored, self._changes = calibration, recorded_changes
        self._calibration: TailCalibration | None = None
        self._tracker: TailTracker | None = None
        self._video: VideoRecorder | None = None
        self._sample = _UNTRACKED
        self._wanted: list[TailSettings] = []  # A new line, waiting for a frame to measure on.
        self._search: threading.Thread | None = None
        self._found: list[tuple[TailSettings, TailCalibration | str | None]] = []
        self._picture_at = self._search_at = 0.0

    def open(self) -> dict[str, Any]:
        plan = self.context.plan
        info = self.source.open()
        frames = self.source.sample()
        self._line_px = plan.rig.tail.line_px
        self._pause_s = max(_PAUSE_S, 3 / info.fps) if plan.mode == "run" else math.inf
        stored = self._stored and TailCalibration(**self._stored)
        found = stored or _calibrate(frames, self._line_px, forgiving=plan.mode == "preview")
        if isinstance(found, TailCalibration):
            self._use(found).warm_up(frames[0])
        elif plan.mode == "run":
            raise InputError(f"{_no_larva(self._line_px)} Or drag the line onto it in the window.")
        else:
            self.context.warn(found or f"{_no_larva(self._line_px)} No bouts can be found.")
        self.open_streams(self._changes)
        if plan.rig.video.mode != "off" and plan.mode != "preview":
            self._video = VideoRecorder(self.context.recorder, plan.rig.video, info, plan.real_time)
            self._video.open()
        calibration = self._calibration and dataclasses.asdict(self._calibration)
        return {**dataclasses.asdict(info), "tail_calibration": calibration}

    @property
    def ready(self) -> bool:
        return self.next_frame > 0

    def handle(self, datum: Frame) -> None:
        self.repeat_changes(datum.number)
        if (wait_s := datum.time_s - self._time_s) > self._pause_s and (
            datum.number == self.next_frame > 0
        ):
            self.context.fault("camera_paused", f"The camera gave no frame for {wait_s:.2f} s.")
        self._sample = self._tracker.track(datum.pixels) if self._tracker else _UNTRACKED
        self.take(datum.number, datum.time_s, self._sample.angle_rad)

    def record(self, datum: Frame) -> None:
        self.write(self._sample.confidence, self._sample.joints_rad.tolist())
        if self._video and not self._video.add(datum):
            self.context.fault("video_dropped", "The video encoder fell behind; tracking did not.")
        if self.context.picture and time.perf_counter() >= self._picture_at:
            self._picture_at = time.perf_counter() + _PICTURE_S
            line_px = self._calibration.line_px if self._calibration else self._line_px
            self.context.picture.put(pack_picture(datum.pixels, self._sample.points_px, line_px))
        if self._wanted or self._search or not self._tracker:
            self._recalibrate(datum)

    def change(self, key: str, value: Any) -> None:
        if key != "tail.line_px":
            super().change(key, value)
            return
        changed = {**self.context.plan.rig.tail.model_dump(), "line_px": value}
        self._wanted = [validate(TailSettings, changed, "The change was refused", "tail.")]

    def repeat(self, change: dict[str, Any]) -> None:
        if change["key"] == "tail.line_px":
            self._adopt(change["value"], TailCalibration(**change["calibration"]))
        else:
            super().repeat(change)

    def status(self) -> dict[str, Any]:
        if self._video:
            self._video.check()
        return super().status() | {"confidence": self._sample.confidence}

    def close(self) -> None:
        try:
            super().close()
        finally:
            if self._video:
                self._video.end()

    def finish(self) -> None:
        super().finish()
        if self._video:
            self._video.wait()

    def _use(self, calibration: TailCalibration) -> TailTracker:
        self._calibration = calibration
        self._tracker = TailTracker(calibration, self.context.plan.rig.tail)
        return self._tracker

    def _adopt(self, line_px: Any, calibration: TailCalibration) -> None:
        self._use(calibration)
        self._line_px = line_px
        self.restart_bouts()  # The angle steps with the line, and the step is no bout.
        facts = {"frame": self.next_frame, "calibration": dataclasses.asdict(calibration)}
        self.context.event("change", key="tail.line_px", value=line_px, **facts)

    def _recalibrate(self, frame: Frame) -> None:
        """Measuring a larva takes many frames' time, so another thread does it."""
        if self._search:
            if not self._search.is_alive():
                self._search, (settings, found) = None, self._found.pop()
                self._search_at = frame.time_s + _SEARCH_EVERY_S
                if isinstance(found, TailCalibration):
                    self._adopt(settings.line_px, found)
                elif self._tracker or found:
                    self.context.warn(found or f"{_no_larva(settings.line_px)} Nothing changed.")
            return
        looking = self.context.plan.mode == "preview" and frame.time_s >= self._search_at
        if self._wanted or looking:
            settings = self._wanted.pop() if self._wanted else TailSettings()
            frames = [frame.pixels.copy()]

            def search() -> None:
                self._found.append((settings, _calibrate(frames, settings.line_px, forgiving=True)))

            self._search = threading.Thread(target=search, daemon=True)
            self._search.start()


def _calibrate(
    frames: Sequence[Pixels], line_px: Any, *, forgiving: bool
) -> TailCalibration | str | None:
    """With `forgiving`, an unusable line gives the reason instead of raising it."""
    try:
        return calibrate_tail(frames, line_px)
    except InputError as error:
        if forgiving:
            return str(error)
        raise


def _no_larva(line_px: Any) -> str:
    if line_px is None:
        return "No fish was found in the image. Check focus and lighting, or give the tail line."
    line = ",".join(f"{value:g}" for value in line_px)
    return f"No fish was found along the tail line {line}. Check it: base, then tip, in pixels."
