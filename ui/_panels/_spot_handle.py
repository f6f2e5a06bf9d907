"""One handle for any of many things on a picture, such as wells. It goes to the nearest."""

from collections.abc import Callable, Sequence
from typing import Any

from PyQt6.QtCore import QPointF

from ui._plots import Held, add_handle


class SpotHandle:
    """`spots` are as in a Guide. `moved` gets the name of one that was dragged, and its place."""

    def __init__(self, box: Any, moved: Callable[[dict[str, list[float]]], object]) -> None:
        self._box, self._moved, self._held = box, moved, Held()
        self._spots: Sequence[tuple[str, float, float, float]] = ()
        self._index = 0
        self.handle = add_handle(box, "spot")
        self.handle.setToolTip("Drag to move only this one")
        self.handle.hide()
        self.handle.sigPositionChangeFinished.connect(self._dropped)
        box.scene().sigMouseMoved.connect(self._pointed)

    def offer(self, spots: Sequence[tuple[str, float, float, float]]) -> None:
        self._spots = spots
        if self._index >= len(spots):
            self._index = 0
            self.handle.hide()
        elif self.handle.isVisible() and not (self._held or self.handle.moving):
            self._place()

    def _pointed(self, where: QPointF) -> None:
        near = (self._box.mapViewToScene(self.handle.pos()) - where).manhattanLength() < 16
        if not self._spots or self.handle.moving or (near and self.handle.isVisible()):
            return
        if self._box.scene().clickEvents:  # A drag of something else.
            return
        at = self._box.mapSceneToView(where)
        away = [abs(complex(x - at.x(), y - at.y())) / rise for _, x, y, rise in self._spots]
        self._index = away.index(min(away))
        self.handle.setVisible(min(away) < 1.5)
        self._place()

    def _place(self) -> None:
        name, x, y, rise = self._spots[self._index]
        self.handle.label().setFormat(name)
        self.handle.setPos(x, y - rise)

    def _dropped(self) -> None:
        name, _, _, rise = self._spots[self._index]
        self._held.hold()
        place = self.handle.pos()
        self._moved({name: [round(place.x(), 1), round(place.y() + rise, 1)]})
