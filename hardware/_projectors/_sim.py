"""A modelled display, for runs with no screen."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from hardware._devices import Clock, DisplayedFrame, ProjectorInfo
from hardware._projectors._geometry import GeometrySettings
from hardware._scene import Scene
from stimuli import Stimulus
from stimuli._playhead import Playhead


class SimProjectorSettings(GeometrySettings):
    """A modelled display, for runs with no screen."""

    simulated: ClassVar[bool] = True

    driver: Literal["sim"] = "sim"
    """A modelled display that draws nothing."""
    refresh_hz: float = Field(default=60.0, ge=10, le=1000)
    """Frames a second."""
    draw_ahead_frames: float = Field(default=0.5, ge=0, le=1)
    """How long before a refresh its stimulus is taken."""
    light_delay_ms: float = Field(default=0.0, ge=0, le=200)
    """How long after its logged time a frame reaches the animal, and any photodiode."""

    def create(self, clock: Clock, scene: Scene) -> "ModelledDisplay":
        return ModelledDisplay(self.refresh_hz, self.draw_ahead_frames, clock)


class ModelledDisplay:
    """Refreshes exactly on time, with the last stimulus asked for before it was drawn."""

    def __init__(self, refresh_hz: float, ahead_frames: float, clock: Clock) -> None:
        self._refresh_hz = refresh_hz
        self._ahead_s = ahead_frames / refresh_hz
        self._clock = clock
        self._playhead = Playhead()
        self._waiting: deque[tuple[float, Stimulus]] = deque()
        self._shown = 0
        self._number = 0

    def open(
        self,
        warm_up: Sequence[type[Stimulus] | Stimulus] = (),
        prepare: Callable[[], object] | None = None,
    ) -> ProjectorInfo:
        return ProjectorInfo("Modelled display", self._refresh_hz)

    def start(self) -> None:
        pass

    def show(self, stimulus: Stimulus) -> int:
        self._waiting.append((self._clock.now(), stimulus))
        return self._shown + len(self._waiting)

    def due_s(self) -> float:
        return self._number / self._refresh_hz

    def read(self, timeout_s: float) -> DisplayedFrame | None:
        time_s = self.due_s()
        self._clock.sleep_until(min(time_s, self._clock.now() + timeout_s))
        if self._clock.now() < time_s:
            return None
        drawn_s = time_s - self._ahead_s
        while self._waiting and self._waiting[0][0] <= drawn_s:
            self._playhead.switch(self._waiting.popleft()[1])
            self._shown += 1
        self._number += 1
        drawn = self._shown, *self._playhead.advance(time_s), False, self._playhead.stimulus
        return DisplayedFrame(self._number - 1, time_s, *drawn, self._ahead_s)

    def close(self) -> None:
        pass
