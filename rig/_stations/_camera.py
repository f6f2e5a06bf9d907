"""A camera's part of the loop: it accounts for every frame, feeds its trackers and keeps video."""

import dataclasses
import math
import time
from collections.abc import Mapping
from typing import Any, cast

from analysis import InputError
from hardware._devices import Camera, Frame
from rig._contracts import (
    HARMLESS_GAP_S,
    RECENT_S,
    Figure,
    Gap,
    Station,
    longest_wait_s,
    pack_picture,
)
from rig._session import Column, Session, Stream, between, count_until
from rig._stations._recorded_frames import frames_of, frames_stream, video_stream
from rig._stations._video_recorder import VideoRecorder

_PICTURE_S = 1 / 40
_FRAMES = (
    Column("time_s", "<f8", "When the frame was exposed"),
    Column("frame", "<i8", "Its number, from 0; a skipped number is a dropped frame"),
)


class CameraStation(Station):
    device = "camera"
    timed = True
    patience_s = math.inf  # A real camera watches itself, and may wait long for a trigger.
    source: Camera
    _video: VideoRecorder | None = None
    _index: Stream | None = None

    def open(self) -> dict[str, Any]:
        plan, recorder = self.context.plan, self.context.recorder
        info = self.source.open()
        self._title = "The camera" if self.device == "camera" else f"The camera '{self.device}'"
        self._pause_s = longest_wait_s(1 / info.fps) if plan.mode == "run" else math.inf
        self._picture = self.context.pictures.get(self.device)
        self._next = self._frames = 0
        self._time_s = self._picture_at = 0.0
        self._rate = (0.0, 0, 0.0)
        self._adjusted: dict[str, Any] = {"requests": 0}
        facts = self.open_trackers(info)
        if not any(tracker.kind.every_frame for tracker in self.trackers):
            self._index = recorder.stream(frames_stream(self.device), _FRAMES)
        if plan.rig.video.mode_of(self.device) != "off" and plan.mode != "preview":
            self._video = VideoRecorder(recorder, self.device, plan.rig.video, info, plan.real_time)
            self._video.open()
        return dataclasses.asdict(info) | facts

    @property
    def ready(self) -> bool:
        return self._next > 0 and super().ready

    def handle(self, datum: Frame) -> None:
        if datum.number != self._next or datum.time_s - self._time_s > self._pause_s:
            self._account_for_gap(datum)
        self._next, self._time_s = datum.number + 1, datum.time_s
        for tracker in self.trackers:
            tracker.handle(datum)

    def record(self, datum: Frame) -> None:
        self._frames += 1
        if self._index:
            self._index.append(datum.time_s, datum.number)
        for tracker in self.trackers:
            tracker.record(datum)
        if self._video and not self._video.add(datum):
            self.context.tally(
                f"{self._title} filmed faster than its video could be saved, so the video lacks "
                "{total} of its frames. They were tracked, and no trial is affected."
            )
        if self._picture and time.perf_counter() >= self._picture_at:
            self._picture_at = time.perf_counter() + _PICTURE_S
            overlays = {tracker.kind.name: tracker.overlay() for tracker in self.trackers}
            self._picture.put(pack_picture(datum.pixels, overlays))

    def adjust(self, key: str, value: float) -> None:
        """One of its driver's `adjustable` keys. Only in a preview: a session states one value."""
        if self.context.plan.mode == "preview":
            self._adjusted["requests"] += 1
            try:
                self._adjusted["read_back"] = cast(Any, self.source).adjust(key, value)
            except InputError as error:
                self._adjusted["refusal"] = str(error)

    def status(self) -> dict[str, Any]:
        if self._video:
            self._video.check()
        since_s, frames, fps = self._rate
        if self._time_s - since_s >= 1:
            fps = (self._frames - frames) / (self._time_s - since_s)
            self._rate = self._time_s, self._frames, fps
        own: dict[str, Any] = {
            "fps": fps,
            "frames": self._frames,
            "frames_dropped": self._next - self._frames,
        }
        if self._adjusted["requests"]:
            own["adjusted"] = self._adjusted
        return own if self.device == "camera" else {f"cameras.{self.device}": own}

    def close(self) -> None:
        try:
            super().close()
        finally:
            if self._video:
                self._video.end()

    def finish(self) -> None:
        if self._video:
            self._video.wait()

    def _account_for_gap(self, after: Frame) -> None:
        missing = after.number - self._next
        if self.context.replayed:  # The run's own account is carried over.
            return
        if missing > 0:
            self.context.tally(f"{self._title} lost {{total}} of its frames, {{times}}.", missing)
        if self._next and after.time_s - self._time_s > HARMLESS_GAP_S + 1e-6:
            cause, what = (
                ("frames_dropped", "lost frames") if missing else ("camera_paused", "paused")
            )
            gap = Gap(cause, self.device, self._time_s, after.time_s)
            self.context.gap(gap, f"{self._title} {what}")

    @staticmethod
    def summarise(session: Session, device: str) -> dict[str, Any]:
        """The first camera's keys stand at the top, and every further one's under `cameras`."""
        frames = frames_of(session, device)
        dropped = int(frames["frame"][-1]) + 1 - len(frames) if len(frames) else 0
        counts = {"frames": len(frames), "frames_dropped": dropped}
        if (video := video_stream(device)) in session.streams:
            counts["video_frames_dropped"] = max(len(frames) - len(session.array(video)), 0)
        return counts if device == "camera" else {"cameras": {device: counts}}

    @staticmethod
    def describe(summary: Mapping[str, Any], device: str) -> dict[str, str]:
        counts = summary if device == "camera" else summary["cameras"][device]
        text = "{frames:,}: {frames_dropped:,} dropped".format_map(counts)
        if "frames_untracked" in counts:
            text += f", {counts['frames_untracked']:,} untracked"
        if left_out := counts.get("video_frames_dropped"):
            text += f", {left_out:,} left out of the video"
        return {"Frames": text} if device == "camera" else {device: f"Frames {text}"}

    @staticmethod
    def health(session: Session, device: str, time_s: float) -> dict[str, Figure]:
        frames = frames_of(session, device)
        if len(recent := between(frames, time_s - RECENT_S, time_s)) < 2:
            return {}
        fps = (len(recent) - 1) / max(recent["time_s"][-1] - recent["time_s"][0], 1e-9)
        dropped = int(recent["frame"][-1]) + 1 - count_until(frames, time_s)
        names = ("Camera", "Dropped") if device == "camera" else (device, f"{device} dropped")
        return {names[0]: Figure(f"{fps:.0f} fps"), names[1]: Figure(f"{dropped:,}", dropped > 0)}
