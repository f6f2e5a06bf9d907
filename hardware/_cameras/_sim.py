"""A camera that films the simulated larva."""

import math
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field

from hardware._animals import FreeSettings, LarvaSettings, mounts
from hardware._devices import CameraInfo, Clock, Frame, Pixels
from hardware._scene import Scene
from hardware._settings import DeviceSettings

if TYPE_CHECKING:
    from hardware._animals import LarvaPicture
    from hardware._cameras._sim_free import FreeCamera

_POSES_PER_EXPOSURE = 4


class SimCameraSettings(DeviceSettings):
    """A simulated camera, above a simulated larva."""

    simulated: ClassVar[bool] = True

    driver: Literal["sim"] = "sim"
    """Selects this driver."""
    fps: float = Field(default=200.0, ge=20, le=2000)
    """Frames a second."""
    width_px: int = Field(default=640, ge=96, le=2048)
    """The image's width."""
    height_px: int = Field(default=480, ge=96, le=2048)
    """The image's height."""
    exposure_ms: float = Field(default=0.8, gt=0, le=10)
    """How long the tail's motion blurs each frame; at most the whole frame."""
    noise_levels: float = Field(default=3.0, ge=0, le=50)
    """The standard deviation of the background's shot noise, in grey levels of 255."""
    buffer_s: float = Field(default=1.0, gt=0, le=60)
    """How far a reader may fall behind before frames are lost."""
    drop_fraction: float = Field(default=0.0, ge=0, le=0.9)
    """The share of frames that are lost, at random."""
    drop_gap_s: float = Field(default=0.0, ge=0, le=60)
    """Those frames are lost in gaps of this length. If 0, each is lost on its own."""
    larva: LarvaSettings = Field(default_factory=LarvaSettings)
    """The animal."""
    free: FreeSettings = Field(default_factory=FreeSettings)
    """The animals in protocols for free fish. They have their own frame rate and image size."""

    def create(self, clock: Clock, scene: Scene) -> "SimCamera | FreeCamera":
        if scene.species == "free-zebrafish":
            from hardware._cameras._sim_free import FreeCamera

            return FreeCamera(self.free, self.noise_levels, clock, scene)
        return SimCamera(self, clock, scene)


class SimCamera:
    """Frame n's exposure ends n/fps after `start`. `larva` and `tail_px` are for tests alone."""

    _picture: "LarvaPicture"

    def __init__(self, settings: SimCameraSettings, clock: Clock, scene: Scene) -> None:
        from hardware._animals import Larva

        self.larva = Larva(settings.larva, scene.random("larva"))
        self._settings, self._clock, self._scene = settings, clock, scene
        self._fps, self._buffer_s = settings.fps, settings.buffer_s
        self._exposure_s = min(settings.exposure_ms / 1000, 1 / settings.fps)
        steps = (np.arange(_POSES_PER_EXPOSURE) + 0.5) / _POSES_PER_EXPOSURE
        self._pose_offsets_s = -self._exposure_s * steps
        self._start_s = 0.0
        self._number = 0
        self._eyes_moved = False
        self._losses = scene.random("lost frames")
        self._gap_frames = max(1, round(settings.drop_gap_s * settings.fps))
        self._next_gap = 1 + self._frames_kept()  # Frame 0 is the first that arrives.

    @property
    def tail_px(self) -> tuple[float, float, float, float]:
        """The true x and y of the tail's base, then of its tip when straight. After `open`."""
        return self._picture.tail_px

    def open(self) -> CameraInfo:
        from hardware._animals import JOINTS, LarvaPicture

        s = self._settings
        self._joints = JOINTS
        resting_rad = self.larva.directions_rad(None, np.zeros(1), JOINTS)
        # Drawing a picture afresh would stall the loop, so one is made now for each mishap.
        self._pictures = [
            (
                from_s,
                LarvaPicture(
                    (s.height_px, s.width_px),
                    s.larva.length_fraction * min(s.height_px, s.width_px),
                    s.larva.heading_deg,
                    s.noise_levels,
                    resting_rad,
                    self._scene.random("larva picture"),
                    mount,
                ),
            )
            for from_s, mount in mounts(s.larva).items()
        ]
        self._picture = self._pictures.pop(0)[1]
        self._picture.moving(resting_rad)  # Compiles now, not in the first bout.
        self._scene.viewers.append(self.larva.see)
        details = {"exposure_ms": 1000 * self._exposure_s}
        return CameraInfo("Simulated camera", s.width_px, s.height_px, 8, s.fps, details)

    def sample(self) -> list[Pixels]:
        return [self._picture.resting().copy() for _ in range(8)]

    def start(self) -> None:
        self._start_s = self._clock.now()

    def due_s(self) -> float:
        return self._start_s + self._number / self._fps

    def read(self, timeout_s: float) -> Frame | None:
        clock, time_s = self._clock, self.due_s()
        before_s = clock.now()
        if time_s > before_s:
            clock.sleep_until(min(time_s, before_s + timeout_s))
            if time_s > before_s + timeout_s:
                return None
            before_s = clock.now()
        elif before_s - time_s > self._buffer_s:
            self._advance(math.floor((before_s - time_s - self._buffer_s) * self._fps))
            return self._expose(before_s) if self.due_s() <= before_s else None
        return self._expose(before_s)

    def close(self) -> None:
        if self.larva.see in self._scene.viewers:
            self._scene.viewers.remove(self.larva.see)

    def _expose(self, before_s: float) -> Frame:
        number, time_s = self._number, self.due_s()
        while self._pictures and self._pictures[0][0] <= number / self._fps:
            self._picture = self._pictures.pop(0)[1]
        bout = self.larva.bout_during(time_s - self._exposure_s, time_s)
        if bout is None:
            pixels = self._picture.resting()
        else:
            poses = self.larva.directions_rad(bout, time_s + self._pose_offsets_s, self._joints)
            pixels = self._picture.moving(poses)
        angles_deg = self.larva.eyes.angles_deg(time_s)
        self._eyes_moved = self._eyes_moved or bool(angles_deg)
        if self._eyes_moved:  # From then on every frame, since frames are drawn over earlier ones.
            self._picture.eyes.paint(pixels, angles_deg)
        self._advance(1)
        # Drawing is the simulation's cost, not the loop's, so the frame arrives after it.
        return Frame(number, time_s, time_s + (self._clock.now() - before_s), pixels)

    def _advance(self, frames: int) -> None:
        """Moves on by `frames`, and then past any that are lost."""
        self._number += frames
        while self._number >= self._next_gap:
            gap_end = int(self._next_gap) + self._gap_frames
            self._number = max(self._number, gap_end)
            self._next_gap = gap_end + self._frames_kept()

    def _frames_kept(self) -> float:
        """How many arrive before the next gap. Any frame is as likely as another to start one."""
        lost = self._settings.drop_fraction
        chance = lost / (lost + self._gap_frames * (1 - lost))
        return float(self._losses.geometric(chance) - 1) if chance else math.inf
