"""A camera that films simulated free larvae, over a projector that is askew."""

import cmath
import math
from typing import Any

import numpy as np

from analysis._free import mapped
from hardware._animals import FreeLarvae, FreePicture, FreeSettings, Sight, light_on, probes, sight
from hardware._devices import CameraInfo, Clock, DeviceError, DisplayedFrame, Frame, Pixels
from hardware._scene import Scene
from stimuli import Blank, Masked, Stimulus

_DOT_LEVELS = 70
_MOST_PX = 4096


class FreeCamera:
    """Frame n is exposed n/fps after `start`. `larvae`, `picture` and `to_screen`, the true
    homography from the dish's mm to the screen's, are for tests alone.

    As with an infrared filter, it sees no stimulus. It does see the lone dots of a registration,
    and then no larvae, as the filter and the fish are taken out for that.
    """

    def __init__(self, settings: FreeSettings, noise: float, clock: Clock, scene: Scene) -> None:
        self._settings, self._noise, self._clock, self._scene = settings, noise, clock, scene
        self.larvae = FreeLarvae(settings, scene.random("free larvae"))
        turn = cmath.rect(1, math.radians(settings.projector_turn_deg))
        sense = -1 if settings.projector_mirrored else 1
        tilt = settings.projector_tilt / (0.6 * settings.well_mm * settings.columns)
        rows = [turn.real, -turn.imag, 2], [sense * turn.imag, sense * turn.real, -1], [tilt, 0, 1]
        self.to_screen = np.array(rows)
        self._shown: Stimulus = Blank()
        self._glow: tuple[Stimulus, Any] | None = None
        self._elapsed_s = self._start_s = 0.0
        self._number = 0

    def open(self) -> CameraInfo:
        s = self._settings
        if max(s.rows, s.columns) * s.well_mm * s.px_per_mm > _MOST_PX:
            raise DeviceError(f"The wells span over {_MOST_PX} px. Lower camera.free.px_per_mm.")
        random = self._scene.random("free picture")
        self.picture = FreePicture(s, self.larvae.centres_mm, self._noise, random)
        self._scene.viewers.append(self._see)
        height_px, width_px = self.picture.shape
        return CameraInfo("Simulated camera", width_px, height_px, 8, s.fps)

    def sample(self) -> list[Pixels]:
        return [self.picture.draw(*self.larvae.poses(0.0)) for _ in range(3)]

    def start(self) -> None:
        self._start_s = self._clock.now()

    def due_s(self) -> float:
        return self._start_s + self._number / self._settings.fps

    def read(self, timeout_s: float) -> Frame | None:
        clock, time_s = self._clock, self.due_s()
        clock.sleep_until(min(time_s, clock.now() + timeout_s))
        if (before_s := clock.now()) < time_s:
            return None
        self.larvae.advance(time_s, self._sight)
        if isinstance(self._shown, Masked) and isinstance(self._shown.stimulus, Blank):
            pixels = np.minimum(self.picture.draw([], [], []) + self._dot(), 255).astype(np.uint8)
        else:
            pixels = self.picture.draw(*self.larvae.poses(time_s))
        self._number += 1
        return Frame(self._number - 1, time_s, time_s + clock.now() - before_s, pixels)

    def close(self) -> None:
        if self._see in self._scene.viewers:
            self._scene.viewers.remove(self._see)

    def _see(self, frame: DisplayedFrame) -> None:
        self._shown, self._elapsed_s = frame.stimulus, frame.elapsed_s

    def _sight(self, head_mm: complex, heading_rad: float) -> Sight:
        if isinstance(self._shown, Blank):
            return Sight(0.0, 0.0, self._shown.level)
        on_screen_mm = mapped(self.to_screen, probes(head_mm, heading_rad))
        return sight(self._shown, self._elapsed_s, on_screen_mm)

    def _dot(self) -> Any:
        if not self._glow or self._glow[0] != self._shown:
            y, x = np.ogrid[: self.picture.shape[0], : self.picture.shape[1]]
            light = light_on(self._shown, mapped(self.to_screen, self.picture.to_mm(x + 1j * y)))
            self._glow = self._shown, (_DOT_LEVELS * light).astype(np.uint16)
        return self._glow[1]
