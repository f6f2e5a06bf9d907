"""The camera's picture, the tracked tail, and the tail line."""

from collections.abc import Hashable

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from rig._desk._choice import TAIL_LINE
from rig._desk._shown import RecordedFrames, find_video, frame_wanted, traced_picture
from rig._engine._picture import Picture
from ui import _theme as theme
from ui._panels._base import Panel, View
from ui._panels._plots import Held, add_curve, add_dots, add_handle
from ui._widgets import Elided, button

_LEVELS_EVERY = 30  # Pictures.


class CameraPanel(Panel):
    title = "Camera"
    hint = "The camera's picture appears here.\nPress Preview to see it before you record."

    def __init__(self) -> None:
        super().__init__()
        self.canvas = pg.GraphicsView()
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.canvas.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.canvas.setCentralItem(self.box)
        self.image = pg.ImageItem()
        self.box.addItem(self.image)
        self._line = add_curve(self.box, theme.YELLOW, dashed=True)
        self.tail = add_curve(self.box, theme.SKY, 2)
        self._joints = add_dots(self.box, theme.SKY, size=5)
        self.handles = [add_handle(self.box, name) for name in ("base", "tip")]
        for handle in self.handles:
            handle.sigPositionChanged.connect(self._moved)
            handle.sigPositionChangeFinished.connect(self._dropped)
        self.caption = Elided("muted")
        self.find_larva = button(
            "Find larva",
            lambda: self.changed.emit(TAIL_LINE, None),
            "Place the line for me",
            "small",
        )
        fit = button("Fit", self._fit, "Show the whole picture. The wheel zooms.", "small")
        self.arrange(self.canvas, self.caption, self.find_larva, fit)
        self._frames, self._held = RecordedFrames(), Held()
        self._size_px, self._levels, self._pictures = (0, 0), (0.0, 255.0), 0

    def begin(self, view: View) -> None:
        self._video = find_video(view.session) if not view.live else None
        self._was_live, self._pictures = view.live, 0

    def end(self) -> None:
        if self._pictures:
            self._pictures = 0
            self._worker.submit(self._frames.close)

    def stamp(self, view: View) -> Hashable:
        return id(view.picture) if view.live else super().stamp(view), bool(self._held)

    def draw(self, view: View) -> None:
        if view.live:
            self._show(view.picture)
            return
        if self._was_live:
            self.begin(view)
        if self._video is None:
            self._show(traced_picture(view.session, view.time_s), traced=True)
        elif wanted := frame_wanted(view.session, self._video, view.time_s):
            self.compute(lambda: self._frames.picture(wanted), self._show)
        else:
            self._show(None)

    def shut_down(self) -> None:
        super().shut_down()
        self._frames.close()

    def _show(self, picture: Picture | None, *, traced: bool = False) -> None:
        if picture is None:
            self.say("Waiting for the first frame…")
            return
        pixels = picture.pixels
        height_px, width_px = (picture.step * side for side in pixels.shape)
        if self._pictures % _LEVELS_EVERY == 0:
            # The full range of 8 bits shows the exposure as it is. 16 bits are seldom all used.
            self._levels = 0.0, 255.0 if pixels.itemsize == 1 else max(float(pixels.max()), 1.0)
        self._pictures += 1
        self.image.setImage(pixels, levels=self._levels)
        if (width_px, height_px) != self._size_px:
            self._size_px = width_px, height_px
            self._fit()
        self.image.setRect(-0.5, -0.5, width_px, height_px)
        self.image.setVisible(not traced)
        points = picture.points_px
        tracked = points is not None and bool(np.isfinite(points).all())
        x, y = points.T if points is not None and tracked else np.empty((2, 0))
        self.tail.setData(x, y)
        self._joints.place(x, y)
        for item in (*self.handles, self._line):
            item.setVisible(not traced)
        self.find_larva.setVisible(not traced)
        if not (self._held or any(handle.moving for handle in self.handles)):
            middle = (0.3 * width_px, height_px / 2, 0.7 * width_px, height_px / 2)
            line_px = picture.line_px or middle
            self.handles[0].setPos(*line_px[:2])
            self.handles[1].setPos(*line_px[2:])
        self.caption.setText(
            "No video was kept: this is the tracked shape"
            if traced
            else "Tracking. Drag base or tip to adjust"
            if tracked
            else "Not tracked. Drag base and tip onto the tail"
        )

    def _fit(self) -> None:
        self.box.setRange(xRange=(0, self._size_px[0]), yRange=(0, self._size_px[1]), padding=0)

    def _line_px(self) -> list[float]:
        return [round(value, 1) for h in self.handles for value in (h.pos().x(), h.pos().y())]

    def _moved(self) -> None:
        line_px = self._line_px()
        self._line.setData(line_px[::2], line_px[1::2])
        # The names stand clear of the tail: beyond its tip, and beside its base.
        along = complex(*line_px[2:]) - complex(*line_px[:2])
        along /= abs(along) or 1
        for handle, way in zip(self.handles, (-1j * along, along), strict=True):
            handle.label().setAnchor((0.5, 0.5))
            handle.label().offset = pg.Point(32 * way.real, 24 * way.imag)
            handle.label().viewTransformChanged()

    def _dropped(self) -> None:
        self._held.hold()
        self.changed.emit(TAIL_LINE, self._line_px())
