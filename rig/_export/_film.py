"""One frame of a session's film: the footage, its tracking, the stimulus and the trace."""

import logging
from contextlib import suppress

import numpy as np
from PIL import Image, ImageDraw

from analysis import InputError
from hardware._devices import DeviceError
from hardware._projectors import PainterProcess
from rig._contracts import Picture
from rig._drawing import draw_curve, draw_picture, grey_levels, main_curve, write
from rig._session import Session, latest
from rig._stations import (
    RecordedFrames,
    displayed_at,
    find_video,
    frame_wanted,
    screen_of,
    sketch_of,
    stimulus_kinds,
)

_log = logging.getLogger(__name__)

_LONG_SIDE_PX = 720, 1440  # Small footage is enlarged to the first; large is reduced to the second.
_NARROWEST_PX = 480
_CURVE_HEIGHT_PX = 96
_CURVE_S = 3.0
_INSET_PX = 180, 120
_MARGIN_PX = 8


class Film:
    def __init__(self, session: Session, camera: str, times_s: list[float]) -> None:
        """The grey scale is set from the frames at `times_s`."""
        self._session, self._camera = session, camera
        self._video = find_video(session, camera)
        self._frames = RecordedFrames()
        if not self._video:
            _log.warning("There is no footage, so the film shows only the tracked shape.")
        samples = [self._picture(time_s).pixels for time_s in times_s]
        self._levels = grey_levels(samples)
        height, width = samples[0].shape
        scale = float(np.clip(max(height, width), *_LONG_SIDE_PX)) / max(height, width)
        # H.264 needs even sides.
        self._picture_px = (
            2 * max(round(scale * width / 2), 1),
            2 * max(round(scale * height / 2), 1),
        )
        self._curve = main_curve(session)
        self.size_px = (
            max(self._picture_px[0], _NARROWEST_PX),
            max(self._picture_px[1], 2 * _INSET_PX[1]) + _CURVE_HEIGHT_PX * bool(self._curve),
        )
        self._kinds = stimulus_kinds(session, ())
        self._painter: PainterProcess | None = PainterProcess(screen_of(session), _INSET_PX)

    def close(self) -> None:
        self._frames.close()
        if self._painter:
            self._painter.close()

    def frame(self, time_s: float, note: str) -> Image.Image:
        image, (width, height) = Image.new("RGB", self.size_px), self.size_px
        footage = draw_picture(self._picture(time_s), self._picture_px, self._levels)
        image.paste(footage, ((width - footage.width) // 2, 0))
        if curve := self._curve:
            top, now_px = height - _CURVE_HEIGHT_PX, 0.75 * width
            span_s = time_s - 0.75 * _CURVE_S, time_s + 0.25 * _CURVE_S
            image.paste(draw_curve(curve, *span_s, (width, _CURVE_HEIGHT_PX)), (0, top))
            ImageDraw.Draw(image).line((now_px, top, now_px, height), "white")
            write(image, (_MARGIN_PX, top + 2), f"{curve.name}, {_CURVE_S:g} s")
        trial = next(
            (t for t in self._session.trials if t["start_s"] <= time_s < (t["end_s"] or np.inf)),
            None,
        )
        lines = [f"{time_s:.3f} s{note}", *([f"Trial {trial['trial']}"] if trial else [])]
        write(
            image,
            (_MARGIN_PX, _MARGIN_PX),
            "\n".join(lines + ["SIMULATED"] * self._session.simulated),
        )
        self._add_stimulus(image, time_s)
        return image

    def _picture(self, time_s: float) -> Picture:
        session, camera = self._session, self._camera
        if self._video and (wanted := frame_wanted(session, camera, self._video, time_s)):
            return self._frames.picture(wanted)
        if sketch := sketch_of(session, camera, time_s):
            return sketch
        raise InputError(
            f"{session.path} kept no video, and its source is not where it was. To keep video in a "
            "run, set video.mode."
        )

    def _add_stimulus(self, image: Image.Image, time_s: float) -> None:
        right, top = image.width - _MARGIN_PX, _MARGIN_PX
        if (row := latest(self._session, "display", time_s)) is None:
            return
        name, shown = "Own stimulus", None
        with suppress(InputError):  # A user's file is never run because a session names it.
            shown = displayed_at(self._session, time_s, self._kinds)
        if shown:
            name = type(shown.stimulus).__name__
        if shown and self._painter:
            try:
                image.paste(
                    Image.fromarray(self._painter.draw(*shown)), (right - _INSET_PX[0], top)
                )
                top += _INSET_PX[1] + 2
            except DeviceError as error:
                _log.warning("The stimulus is named in the film, and not drawn. %s", error)
                self._painter.close()
                self._painter = None
        moving = f" at {row['speed_mm_s']:.1f} mm/s" if row["speed_mm_s"] else ""
        write(image, (right, top), name + moving, "ra")
