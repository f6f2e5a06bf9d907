"""What the marks paint, read back from the screen's pixels."""

import gc
import sys

import numpy as np
import pytest
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor

from ui import _plots as plots
from ui._marks import Image


@pytest.fixture
def plot(qtbot):
    canvas = plots.canvas()
    qtbot.addWidget(canvas)
    made = plots.add_plot(canvas, "x", "y")
    canvas.resize(400, 300)
    canvas.show()
    made.setRange(xRange=(0, 10), yRange=(0, 10), padding=0)
    yield made
    canvas.hide()


def colour_at(plot, x, y):
    canvas = plot.scene().views()[0]
    picture = canvas.viewport().grab().toImage()
    place = canvas.mapFromScene(plot.vb.mapViewToScene(QPointF(x, y)))
    return picture.pixelColor(place * picture.devicePixelRatio()).name()


def test_marks_stand_where_their_data_say_whatever_the_size_and_range(plot):
    plots.add_bars(plot, "#0000ff", 1, 0.2).place([1], [2])
    plots.add_curve(plot, "#ff0000", 5).setData([0, 3, 4, 5, 9], [3, 3, np.nan, 3, 3])
    (dots := plots.add_dots(plot, "#00ff00", size=9)).place([7, np.nan], [6, 1])
    empty = colour_at(plot, 9, 9)
    for width_px, far in ((400, 10), (700, 10), (700, 20)):
        plot.scene().views()[0].resize(width_px, 300)
        plots.set_x(plot, 0, far)
        assert [colour_at(plot, 1.5, y) for y in (9, 7)] == ["#0000ff", empty]
        assert [colour_at(plot, x, 3) for x in (2, 4, 6)] == ["#ff0000", empty, "#ff0000"]
        assert colour_at(plot, 7, 6) == "#00ff00"
    dots.setVisible(False)
    assert colour_at(plot, 7, 6) == empty


@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.uint16, 1020)])
def test_a_picture_is_scaled_to_its_white_under_a_mask(plot, dtype, white):
    pixels = np.array([[0, white // 5, white], [white, 0, 0]], dtype)
    place = QRectF(0, 0, 9, 10)
    Image(plot).show(pixels, place, white)
    Image(plot, QColor("#ff0000")).show(np.array([[0, 0, 0], [0, 0, 1]], bool), place)
    assert [colour_at(plot, x, 2) for x in (1, 4, 8)] == ["#000000", "#333333", "#ffffff"]
    assert [colour_at(plot, x, 8) for x in (1, 4, 8)] == ["#ffffff", "#000000", "#ff0000"]


def test_showing_a_picture_leaves_nothing_behind(plot):
    image, pixels = Image(plot), np.zeros((8, 8), np.uint8)
    gc.collect()
    before = sys.getallocatedblocks()
    for _ in range(5000):
        image.show(pixels, QRectF(0, 0, 8, 8))
    gc.collect()
    assert sys.getallocatedblocks() - before < 500
