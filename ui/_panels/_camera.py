"""A camera's picture, with what its trackers found and the line that guides one."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor

from rig._contracts import Guide, Picture
from rig._stations import RecordedFrames, find_video, frame_wanted, sketch_of
from ui import _theme as theme
from ui._marks import Image
from ui._model import Box, View, saturated
from ui._panels._base import Panel
from ui._panels._spot_handle import SpotHandle
from ui._plots import Held, add_curve, add_dots, add_handle, pen
from ui._widgets import Elided, button

_LEVELS_EVERY = 30  # Pictures.


class CameraPanel(Panel):
    name = "camera"
    title = "Camera"
    subject = "camera"
    hint = "The camera's picture appears here.\nPress Preview to see it before you record."

    def __init__(self) -> None:
        super().__init__()
        self.canvas = pg.GraphicsView()
        self.box = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.box.disableAutoRange()
        self.canvas.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.canvas.setCentralItem(self.box)
        self.image, self.glare = Image(self.box), Image(self.box, QColor(255, 40, 40))
        self.region = pg.ROI((0, 0), pen=pen(theme.GREEN, 2), handlePen=pen(theme.GREEN, 2))
        self.region.handleSize, self.region.rotatable = 9, False
        for x, y in ((0, 0), (0, 1), (1, 0), (1, 1)):
            self.region.addScaleHandle((x, y), (1 - x, 1 - y))
        self.box.addItem(self.region, ignoreBounds=True)
        self.region.hide()
        self._adjusting = False
        self._line = add_curve(self.box, theme.YELLOW, dashed=True)
        self._outlines = add_curve(self.box, theme.ORANGE)
        self.lines = add_curve(self.box, theme.SKY, 2)
        self._dots = add_dots(self.box, theme.SKY, size=5)
        self.handles = [add_handle(self.box, name) for name in ("start", "end")]
        self._guide: Guide | None = None
        for handle in self.handles:
            handle.sigPositionChanged.connect(self._moved)
            handle.sigPositionChangeFinished.connect(self._dropped)
        self.spot = SpotHandle(self.box, self._spot_moved)
        self.caption = Elided("muted")
        self.find_line = button(
            "Find", lambda: self._change(None), "Place the line for me", "small"
        )
        fit = button("Fit", self._fit, "Show the whole picture. The wheel zooms.", "small")
        self.arrange(self.canvas, self.caption, self.find_line, fit)
        self._frames, self._held = RecordedFrames(), Held()
        self._size_px, self._white, self._pictures = (0, 0), 255.0, 0

    @property
    def proposed(self) -> Box | None:
        """The box that is drawn on the picture."""
        (x, y), (width, height) = self.region.pos(), self.region.size()
        return (x, y, width, height) if self.region.isVisible() else None

    def propose(self, box: Box | None) -> None:
        self.region.setVisible(box is not None)
        if box:
            whole = QRectF(0, 0, *self._size_px)
            inside = QRectF(*box).intersected(whole)
            self.region.maxBounds = whole
            self.region.setPos(inside.topLeft())
            self.region.setSize((inside.width(), inside.height()))

    def adjusting(self, now: bool) -> None:
        """Saturated pixels and the region are shown only while the camera is being adjusted."""
        if now != self._adjusting:
            self._adjusting = now
            self.propose(None)
            self.redraw()

    def begin(self, view: View) -> None:
        self._video = find_video(view.session, self.subject) if not view.live else None
        self._was_live, self._pictures = view.live, 0

    def end(self) -> None:
        self.propose(None)
        if self._pictures:
            self._pictures = 0
            self._worker.submit(self._frames.close)

    def stamp(self, view: View) -> Hashable:
        return id(view.pictures.get(self.subject)) if view.live else super().stamp(view), bool(
            self._held
        )

    def draw(self, view: View) -> None:
        if view.live:
            self._show(view.pictures.get(self.subject))
            return
        if self._was_live:
            self.begin(view)
        if self._video is None:
            sketch = sketch_of(view.session, self.subject, view.time_s)
            self._show(sketch, "No video was kept.")
        elif wanted := frame_wanted(view.session, self.subject, self._video, view.time_s):
            self.compute(lambda: self._frames.picture(wanted), self._show)
        else:
            self._show(None)

    def shut_down(self) -> None:
        super().shut_down()
        self._frames.close()

    def _show(
        self, picture: Picture | None, otherwise: str = "Waiting for the first frame…"
    ) -> None:
        if picture is None:
            self.say(otherwise)
            return
        pixels = picture.pixels
        height_px, width_px = (picture.step * side for side in pixels.shape)
        if self._pictures % _LEVELS_EVERY == 0:
            # The full range of 8 bits shows the exposure as it is. 16 bits are seldom all used.
            self._white = 255.0 if pixels.itemsize == 1 else max(float(pixels.max()), 1.0)
        self._pictures += 1
        place = QRectF(-0.5, -0.5, width_px, height_px)
        self.image.show(pixels, place, self._white)
        if (width_px, height_px) != self._size_px:
            self._size_px = width_px, height_px
            self._fit()
        self.image.setVisible(not picture.blank)
        self.glare.setVisible(self._adjusting and not picture.blank)
        if self.glare.visible:
            self.glare.show(saturated(pixels), place)
        overlays = picture.overlays.values()
        self._outlines.setData(*_joined(overlay.outlines_px for overlay in overlays).T)
        self.lines.setData(*_joined(overlay.lines_px for overlay in overlays).T)
        self._dots.place(*_joined(overlay.dots_px for overlay in overlays).T)
        self._show_guide(next((overlay.guide for overlay in overlays if overlay.guide), None))
        self.caption.setText(". ".join(dict.fromkeys(o.caption for o in overlays if o.caption)))

    def _show_guide(self, guide: Guide | None) -> None:
        before, self._guide = self._guide, guide
        for item in (*self.handles, self._line, self.find_line):
            item.setVisible(guide is not None)
        self.spot.offer(guide.spots if guide else ())
        if guide is None:
            return
        if not before or (before.key, before.ends) != (guide.key, guide.ends):
            self.find_line.setText(guide.find)
            for handle, end in zip(self.handles, guide.ends, strict=True):
                handle.label().setFormat(end)
        if not (self._held or any(handle.moving for handle in self.handles)):
            width_px, height_px = self._size_px
            middle = (0.3 * width_px, height_px / 2, 0.7 * width_px, height_px / 2)
            line_px = guide.line_px or middle
            self.handles[0].setPos(*line_px[:2])
            self.handles[1].setPos(*line_px[2:])

    def _fit(self) -> None:
        self.box.setRange(xRange=(0, self._size_px[0]), yRange=(0, self._size_px[1]), padding=0)

    def _line_px(self) -> list[float]:
        return [round(value, 1) for h in self.handles for value in (h.pos().x(), h.pos().y())]

    def _moved(self) -> None:
        line_px = self._line_px()
        self._line.setData(line_px[::2], line_px[1::2])
        # The names stand clear of the line: beyond its end, and beside its start.
        along = complex(*line_px[2:]) - complex(*line_px[:2])
        along /= abs(along) or 1
        for handle, way in zip(self.handles, (-1j * along, along), strict=True):
            handle.label().setAnchor((0.5, 0.5))
            handle.label().offset = pg.Point(32 * way.real, 24 * way.imag)
            handle.label().viewTransformChanged()

    def _dropped(self) -> None:
        self._held.hold()
        self._change(self._line_px())

    def _change(self, line_px: list[float] | None) -> None:
        if line_px is None:
            self._spot_moved(None)
        if self._guide:
            self.changed.emit(self._guide.key, line_px)

    def _spot_moved(self, spots: dict[str, list[float]] | None) -> None:
        if self._guide and self._guide.spots:
            self.changed.emit(self._guide.spots_key, spots)


def _joined(parts: Iterable[Any]) -> Any:
    """Their points in one array, with a row of NaN between two parts."""
    apart = np.full((1, 2), np.nan)
    rows = [piece for part in parts if part is not None for piece in (apart, part)]
    return np.concatenate(rows[1:]) if rows else np.empty((0, 2))
