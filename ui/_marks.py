"""What a plot draws from data: curves, dots, bars and pictures.

Qt calls into Python several times a frame for each of pyqtgraph's items, which costs more than
the drawing. So all the marks of a plot are one item, painted in the order in which they were made.
"""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QTransform
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsRectItem
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols

from rig._session import Rows

_SMOOTH = QPainter.RenderHint.Antialiasing


class _Layer(QGraphicsRectItem):
    """It fills a view box, under the items that can be dragged."""

    def __init__(self, box: Any) -> None:
        super().__init__(box.rect(), box)
        self.box = box
        self.marks: list[Mark] = []
        self.place = QRectF()  # In pixels, while it is being painted.
        self.setPen(QPen(Qt.PenStyle.NoPen))
        self.setZValue(-1)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        box.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)
        box.sigResized.connect(self._fit)
        box.sigTransformChanged.connect(self._fit)

    def paint(self, painter: Any, option: Any, widget: Any = None) -> None:
        plain = painter.transform()
        self.place = plain.mapRect(self.rect())
        to_pixels = self.box.childGroup.transform() * plain
        for mark in self.marks:
            if mark.visible:
                mark.paint(painter, to_pixels)
        painter.setTransform(plain)

    def _fit(self) -> None:
        self.setRect(self.box.rect())
        self.update()


class Mark:
    def __init__(self, plot: Any) -> None:
        """`plot` is a plot, or a bare view box."""
        self.box = getattr(plot, "vb", plot)
        if not hasattr(self.box, "marks_layer"):
            self.box.marks_layer = _Layer(self.box)
        self._layer: _Layer = self.box.marks_layer
        self._layer.marks.append(self)
        self.visible = True

    def setVisible(self, visible: bool) -> None:
        if visible != self.visible:
            self.visible = visible
            self._layer.update()

    def remove(self) -> None:
        self._layer.marks.remove(self)
        self._layer.update()

    def paint(self, painter: QPainter, to_pixels: QTransform) -> None:
        raise NotImplementedError


class Curve(Mark):
    """A line that breaks at NaN. With `fill`, what it encloses is shaded."""

    def __init__(self, plot: Any, pen: QPen, fill: QColor | None = None) -> None:
        super().__init__(plot)
        self._pen, self._fill, self._smooth = pen, fill, 1 < pen.widthF() < 4
        self.setData((), ())

    def setData(self, x: Any, y: Any, connect: str = "finite") -> None:
        """With `connect="pairs"`, each two points are a line of their own."""
        self.xData: Rows = np.array(x, float)
        self.yData: Rows = np.array(y, float)
        if self.xData.shape != self.yData.shape:
            raise ValueError(f"A curve has {len(self.xData)} x for {len(self.yData)} y")
        self._connect = connect
        self._path: QPainterPath | None = None
        self._layer.update()

    def paint(self, painter: QPainter, to_pixels: QTransform) -> None:
        if not len(self.xData):
            return
        if self._path is None:
            pairs = self._connect == "pairs"
            x, y = self.xData, self.yData
            self._path = pg.arrayToQPath(x, y, "pairs") if pairs else _path_through(x, y)
        painter.setTransform(to_pixels)
        painter.setRenderHint(_SMOOTH, self._smooth)
        if self._fill:
            painter.fillPath(self._path, self._fill)
        painter.setPen(self._pen)
        painter.drawPath(self._path)


class Dots(Mark):
    """A scatter plot of one of pyqtgraph's symbols."""

    def __init__(self, plot: Any, colour: str, symbol: str = "o", size: int = 7) -> None:
        super().__init__(plot)
        self._colour = QColor(colour)
        self._shape: Any = QTransform.fromScale(size, size).map(Symbols[symbol])
        self.points: Rows = np.empty((0, 2))

    def place(self, x: Any = (), y: Any = ()) -> None:
        if len(x) or len(self.points):
            points = np.array([x, y], float).T
            self.points = points[np.isfinite(points).all(axis=1)]
            self._layer.update()

    def paint(self, painter: QPainter, to_pixels: QTransform) -> None:
        if not len(self.points):
            return
        painter.resetTransform()
        painter.setRenderHint(_SMOOTH)
        for x, y in self.points.tolist():
            painter.fillPath(self._shape.translated(to_pixels.map(QPointF(x, y))), self._colour)


class Bars(Mark):
    """Stretches of x, shaded from the plot's top over a share of its height."""

    def __init__(self, plot: Any, colour: QColor, share: float = 1.0) -> None:
        super().__init__(plot)
        self._colour, self._share = colour, share
        self.spans: list[tuple[float, float]] = []

    def place(self, starts: Any = (), ends: Any = ()) -> None:
        if len(starts) or self.spans:
            self.spans = [*zip(map(float, starts), map(float, ends), strict=True)]
            self._layer.update()

    def paint(self, painter: QPainter, to_pixels: QTransform) -> None:
        if not self.spans:
            return
        painter.resetTransform()
        painter.setRenderHint(_SMOOTH, False)
        view = self._layer.place
        scale, shift = to_pixels.m11(), to_pixels.dx()
        for start, end in self.spans:
            left, right = scale * start + shift, scale * end + shift
            bar = QRectF(left, view.top(), max(right - left, 1), self._share * view.height())
            painter.fillRect(bar, self._colour)


class Image(Mark):
    """Pixels from black to white. With a colour, it is a mask that shows where they are set."""

    def __init__(self, box: Any, colour: QColor | None = None) -> None:
        super().__init__(box)
        self._colour = colour
        self._image, self._place = QImage(), QRectF()
        self.pixels: Rows = np.empty((0, 0), np.uint8)

    def show(self, pixels: Rows, place: QRectF, white: float = 255) -> None:
        self.pixels, self._place = pixels, place
        if self._colour:
            levels = np.where(pixels, np.uint32(self._colour.rgba()), np.uint32(0))
            self._image = _as_image(levels, QImage.Format.Format_ARGB32_Premultiplied).copy()
        else:
            if (pixels.itemsize, white) != (1, 255):
                pixels = np.minimum(pixels * np.float32(255 / white) + np.float32(0.5), 255)
            levels = np.ascontiguousarray(pixels, np.uint8)
            grey = _as_image(levels, QImage.Format.Format_Grayscale8)
            self._image = grey.convertToFormat(QImage.Format.Format_RGB32)  # Quickest to scale.
        self._layer.update()

    def paint(self, painter: QPainter, to_pixels: QTransform) -> None:
        painter.setTransform(to_pixels)
        painter.setRenderHint(_SMOOTH, False)
        painter.drawImage(self._place, self._image)


def _path_through(x: Rows, y: Rows) -> QPainterPath:
    """As pyqtgraph's arrayToQPath, in a third of the time."""
    points, path = pg.functions.create_qpolygonf(len(x)), QPainterPath()
    shared = pg.functions.ndarray_from_qpolygonf(points)
    shared[:, 0], shared[:, 1] = x, y
    known = np.zeros(len(x) + 2, bool)
    np.isfinite(x + y, out=known[1:-1])
    for first, end in (known[1:] != known[:-1]).nonzero()[0].reshape(-1, 2).tolist():
        path.addPolygon(points.mid(first, end - first))
    return path


def _as_image(pixels: Any, layout: QImage.Format) -> QImage:
    """From the buffer. Given an address, as by pyqtgraph's ImageItem, PyQt leaks 100 bytes."""
    height_px, width_px = pixels.shape
    return QImage(pixels.data, width_px, height_px, width_px * pixels.itemsize, layout)
