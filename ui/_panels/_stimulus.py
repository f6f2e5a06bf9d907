"""What the animal sees, drawn by the projector's own renderer."""

import functools
import re
import time
from collections.abc import Hashable

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from hardware._devices import DeviceError
from hardware._projectors import OffscreenPainter
from rig._session import latest
from rig._stations import Displayed, displayed_at, screen_of, stimulus_kinds
from rig._trackers.fish import layout_of
from stimuli import EachFish, Warped
from ui._model import View
from ui._panels._base import Panel
from ui._widgets import Elided

_WIDTH_PX, _HEIGHT_PX = 360, 240
_REST_TIMES, _LONGEST_REST_S = 20, 1.0  # During a run, a picture that is slow to draw comes seldom.


@functools.lru_cache(8)
def _words(shader: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", shader))


class _Picture(QWidget):
    image = QImage()

    def show_image(self, image: QImage) -> None:
        """Dimmed, as the room is dark and the animal can see the monitor."""
        self.image = image.convertToFormat(QImage.Format.Format_RGB32)
        with QPainter(self.image) as painter:
            painter.fillRect(self.image.rect(), QColor(0, 0, 0, 102))
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        scale = min(self.width() / _WIDTH_PX, self.height() / _HEIGHT_PX)
        place = QRectF(0, 0, scale * _WIDTH_PX, scale * _HEIGHT_PX)
        place.moveCenter(QRectF(self.rect()).center())
        with QPainter(self) as painter:
            painter.drawImage(place, self.image)


class StimulusPanel(Panel):
    name = "stimulus"
    title = "Stimulus"
    hint = "What the animal sees appears here."
    live_hz = 15.0

    def __init__(self) -> None:
        super().__init__()
        self.picture, self.caption = _Picture(), Elided("muted")
        self._painter: OffscreenPainter | None = None
        self._no_opengl: str | None = None
        self.arrange(self.picture, self.caption)

    def begin(self, view: View) -> None:
        self._looks: object = None
        self._rest_until = 0.0
        self._kinds = stimulus_kinds(view.session, view.own_stimuli)
        self._screen = screen_of(view.session)
        self._width_mm = OffscreenPainter.width_mm(self._screen)

    def stamp(self, view: View) -> Hashable:
        if view.live:
            return self._stamp if time.monotonic() < self._rest_until else super().stamp(view)
        row = latest(view.session, "display", view.time_s)
        return -1 if row is None else int(row["frame"])

    def draw(self, view: View) -> None:
        began = time.monotonic()
        try:
            if (shown := displayed_at(view.session, view.time_s, self._kinds)) is None:
                self.say("Waiting for the first frame…")
            elif self._no_opengl:
                self.say(f"{shown.stimulus}\n\nThere is no picture of it. {self._no_opengl}")
            else:
                self._paint(shown, view)
        except DeviceError as error:
            self._no_opengl = str(error)
            self.say(self._no_opengl)
            self.redraw()
        except Exception as error:  # A user's own stimulus may raise anything.
            self.say(f"There is no picture of this stimulus. {error}")
        now = time.monotonic()
        self._rest_until = now + min(_REST_TIMES * (now - began), _LONGEST_REST_S)

    def shut_down(self) -> None:
        super().shut_down()
        if self._painter:
            self._painter.close()
            self._painter = None

    def _paint(self, shown: Displayed, view: View) -> None:
        self._painter = self._painter or OffscreenPainter(_WIDTH_PX, _HEIGHT_PX)
        stimulus, dish_mm = shown.stimulus, 0.0
        if (
            isinstance(stimulus, Warped)
            and isinstance(stimulus.stimulus, EachFish)
            and "fish" in view.session.streams
        ):
            layout = layout_of(view.session, view.time_s)
            wide_px = max(layout.width_px, layout.height_px * _WIDTH_PX / _HEIGHT_PX)
            dish_mm = wide_px * layout.mm_per_px
            zoom = dish_mm / self._width_mm
            stimulus = Warped(stimulus.stimulus, (zoom, 0, 0, 0, zoom, 0, 0, 0, 1))
        inputs = stimulus.uniforms(shown.elapsed_s, shown.position_mm)
        used = _words(stimulus.shader)
        looks = stimulus, {name: value for name, value in inputs.items() if name in used}
        if looks != self._looks:
            self.picture.show_image(self._painter.image(self._screen, stimulus, *shown[1:]))
            self._looks = looks
        if dish_mm:
            self.caption.setText(f"Each fish's own, from above.  {dish_mm:.0f} mm wide")
            return
        speed_mm_s = shown.stimulus.travel(shown.elapsed_s)[1]
        moving = f" at {speed_mm_s:.1f} mm/s" if speed_mm_s else ""
        name = type(shown.stimulus).__name__
        self.caption.setText(f"{name}{moving}.  {self._width_mm:.0f} mm wide, head to the right")
