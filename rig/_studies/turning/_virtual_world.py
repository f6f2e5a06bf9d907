"""The two-dimensional loop: the tail moves a virtual larva, and the scene moves the other way."""

import cmath
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pydantic import Field

from analysis._turning import Swim, Swimmer, SwimSettings
from rig._contracts import Experiment, Gap, ProtocolSettings, Rig, Steps, TrialSettings
from rig._session import Column
from stimuli import Placed, Stimulus

_PATH = (
    Column("time_s", "<f8", "When the virtual larva moved; it is still between rows"),
    Column("x_mm", "<f8", "Along its first heading"),
    Column("y_mm", "<f8", "To the left of that"),
    Column("heading_deg", "<f8", "Its turns to the left, added up"),
)
_TURNS = (
    Column("time_s", "<f8", "A bout's first movement"),
    Column("end_s", "<f8", "When the loop knew that it was over"),
    Column("turn_deg", "<f8", "Its estimated turn to the left, before any gain"),
    Column("distance_mm", "<f8", "Its estimated length, before any gain"),
)


class WorldSettings(ProtocolSettings):
    rest_s: float = Field(default=0.0, ge=0, le=86_400)
    """A wait between trials, in open loop. `before_s` is the usual rest."""
    swim: SwimSettings = Field(default_factory=SwimSettings)
    """How the tail's movement becomes speed and turning."""
    before_s: float = Field(default=5.0, ge=0, le=3600)
    """How long each trial's scene is shown before it starts to move."""


class WorldTrial(TrialSettings):
    forward_gain: float = Field(default=1.0, ge=-10, le=10)
    """How strongly swimming moves the scene back. 0 is open loop."""
    turn_gain: float = Field(default=1.0, ge=-10, le=10)
    """How strongly turning turns it. 0 is open loop."""
    lag_s: float = Field(default=0.0, ge=0, le=10)
    """A delay of both, on top of the rig's own."""
    motion_s: float = Field(default=10.0, gt=0, le=3600)
    """How long the scene moves."""


class VirtualWorld(Experiment):
    """`place_mm` is x + iy in the world, and `heading_rad` is to the left."""

    needs = ("tail", "projector")
    settings: Any

    def __init__(self, settings: WorldSettings) -> None:
        super().__init__(settings)
        self.place_mm, self.heading_rad = 0j, 0.0
        self._swimmer = Swimmer(settings.swim)
        self._delayed: deque[tuple[float, float, float]] = deque()
        self._frame = self._recorded = 0
        self._shown: Placed | None = None

    def check_devices(self, rig: Rig) -> None:
        recorder = rig.screen.context.recorder
        self._path, self._turns = recorder.stream("path", _PATH), recorder.stream("turns", _TURNS)

    def swim_through(self, rig: Rig, trial: WorldTrial, scene: Callable[[], Stimulus]) -> Steps:
        """Shows `scene` for `motion_s` as the virtual larva sees it. Returns the bouts in it."""
        showing = rig.screen.show(self._seen(scene()))
        yield from self._swim_until(
            rig, trial, scene, lambda: rig.screen.displayed.command >= showing.command
        )
        start_s = rig.result["motion_start_s"] = rig.screen.displayed.time_s
        yield from self._swim_until(
            rig, trial, scene, lambda: rig.time_s >= start_s + trial.motion_s
        )
        rig.result["motion_end_s"] = rig.time_s
        return [swim for swim in self._swimmer.swims if swim.start_s >= start_s]

    def wait_in(self, rig: Rig, trial: WorldTrial, scene: Stimulus) -> Steps:
        """The first part of a trial."""
        end_s = rig.time_s + self.settings.before_s
        rig.screen.show(self._seen(scene))
        yield from self._swim_until(rig, trial, lambda: scene, lambda: rig.time_s >= end_s)

    def _swim_until(
        self, rig: Rig, trial: WorldTrial, scene: Callable[[], Stimulus], done: Callable[[], bool]
    ) -> Steps:
        while not done():
            yield
            if rig.tail.next_frame != self._frame:
                self._frame = rig.tail.next_frame
                moved, wanted = self._step(rig, trial), scene()
                if moved or not self._shown or wanted is not self._shown.stimulus:
                    rig.screen.show(self._seen(wanted))

    def swimming(self, rig: Rig) -> bool:
        """Whether a bout is under way, or has yet to reach the screen."""
        return bool(rig.tail.onset or self._delayed)

    def stand(self, rig: Rig, scene: Stimulus) -> None:
        rig.screen.show(self._seen(scene))

    def duration_s(self, trial: WorldTrial) -> float:
        return float(self.settings.before_s + trial.motion_s)

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """A tail is lost most when it turns hard, so leaving out such trials would bias turns."""
        return {} if all(gap.source == "tail" for gap in gaps) else None

    def _step(self, rig: Rig, trial: WorldTrial) -> bool:
        tail, now_s = rig.tail, rig.time_s
        start_s = tail.onset.start_s if tail.onset else None
        ahead_mm, left_rad = self._swimmer.update(
            tail.time_s, tail.angle_rad, tail.vigour_rad, start_s
        )
        for swim in self._swimmer.swims[self._recorded :]:
            self._turns.append(*swim)
        self._recorded = len(self._swimmer.swims)
        step = trial.forward_gain * ahead_mm, trial.turn_gain * left_rad
        if any(step):
            self._delayed.append((now_s + trial.lag_s, *step))
        moved = False
        while self._delayed and self._delayed[0][0] <= now_s:
            _, ahead_mm, left_rad = self._delayed.popleft()
            self.place_mm += cmath.rect(ahead_mm, self.heading_rad + left_rad / 2)
            self.heading_rad += left_rad
            moved = True
        if moved:
            place_mm = self.place_mm
            self._path.append(now_s, place_mm.real, place_mm.imag, math.degrees(self.heading_rad))
        return moved

    def _seen(self, scene: Stimulus) -> Placed:
        origin_mm = -self.place_mm * cmath.rect(1, -self.heading_rad)
        self._shown = Placed(scene, origin_mm.real, origin_mm.imag, -math.degrees(self.heading_rad))
        return self._shown


def interbout_s(swims: Sequence[Swim]) -> float | None:
    """The mean time from one bout's start to the next's."""
    return (swims[-1].start_s - swims[0].start_s) / (len(swims) - 1) if len(swims) > 1 else None
