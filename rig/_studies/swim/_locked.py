"""What the closed-loop experiments on free fish share: a trial gives each fish its own stimulus."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from analysis import InputError
from rig._config import RigConfig
from rig._contracts import Experiment, Gap, ProtocolSettings, Rig, Steps, TrialSettings
from stimuli import Blank, Stimulus
from stimuli._compose import MAX_LAYERS

_MOVED_MM, _TURNED_DEG = 0.05, 1.0
_SIDES = {"left": 1, "right": -1}


class LockedSettings(ProtocolSettings):
    background: float = Field(default=0.5, ge=0, le=1)
    """The light between trials, and where there is no stimulus."""
    window_mm: float = Field(default=15.0, gt=0, le=1000)
    """In a group, the width of the disc round each fish that shows its stimulus."""


class LockedTrial(TrialSettings):
    side: Literal["left", "right", "own"] = "own"
    """With `own`, each fish has its own random order of left and right, balanced in fours."""
    duration_s: float = Field(default=10.0, gt=0, le=86_400)
    """How long the stimulus is shown."""


class FreeFish(Experiment):
    needs = ("fish", "projector")
    species = "free-zebrafish"

    @classmethod
    def censor(cls, result: Any, gaps: Sequence[Gap]) -> dict[str, Any]:
        """Rates count only the time in which a fish was tracked."""
        return {}


class Locked(FreeFish):
    """A subclass gives `stimulus`, as a fish at the origin that heads along x would see it."""

    Settings = LockedSettings
    results = ("towards_fraction", "bouts", "fish_shown")
    factor: ClassVar[str]  # The trial's key that is recorded as each fish's `level`.
    follows: ClassVar[bool] = True  # Or it stays where the fish was at its start.
    settings: LockedSettings

    def stimulus(self, trial: Any, side: int) -> Stimulus:
        """`side` is 1 for the left, and -1 for the right."""
        raise NotImplementedError

    def background(self) -> Stimulus:
        return Blank(self.settings.background)

    def duration_s(self, trial: Any) -> float:
        return float(trial.duration_s)

    def check(self, rig: RigConfig, trials: Sequence[Any]) -> None:
        config: Any = rig
        if not (config.fish.to_screen or (rig.camera and rig.camera.simulated)):
            raise InputError(
                "The camera is not registered to the projector, so no stimulus can follow a fish. "
                "Run `fishrig calibrate registration`."
            )

    def check_devices(self, rig: Rig) -> None:
        layout = rig.fish.layout
        if layout.total > MAX_LAYERS or 1 < layout.count < layout.total:
            raise InputError(
                f"Stimuli can follow up to {MAX_LAYERS} fish, in one dish or in a well each. "
                "Change fish.count or fish.wells."
            )
        if not rig.fish.to_screen:
            from rig._setup.calibrate import register_devices

            rig.fish.registered(register_devices(rig.fish.context.plan.rig)[0].to_screen)

    def setup(self, rig: Rig) -> Steps:
        """Shows the layers, all empty, so that their shader is compiled before the first trial."""
        from rig._studies.swim._dish import Dish

        total = rig.fish.layout.total
        self._random = rig.fish.context.scene.random("sides")
        self._decks: list[list[int]] = [[] for _ in range(total)]
        dish = Dish(rig.fish.layout, rig.fish.to_screen, self.settings.window_mm)
        nowhere, stimuli = np.full(total, math.nan), [self.stimulus(self.Trial(), 1)] * total
        showing = rig.screen.show(dish.locked(stimuli, nowhere, nowhere, self.settings.background))
        yield from rig.until(lambda: showing.start_s is not None)
        rig.screen.show(self.background())

    def trial(self, rig: Rig, trial: Any) -> Steps:
        """A fish that is not in sight at the start sits this one out, and keeps its turn."""
        from rig._studies.swim._dish import Dish

        fish, start_s = rig.fish, rig.time_s
        dish = Dish(fish.layout, fish.to_screen, self.settings.window_mm)
        heads_mm, headings_deg = dish.poses(fish.heads_px, fish.headings_rad)
        sides = {n: self._side(n, trial) for n in np.flatnonzero(np.isfinite(heads_mm)).tolist()}
        either = {side: self.stimulus(trial, side) for side in _SIDES.values()}
        stimuli = [either[sides.get(n, 1)] for n in range(len(heads_mm))]
        showing = rig.screen.show(
            dish.locked(stimuli, heads_mm, headings_deg, self.settings.background)
        )
        towards: dict[tuple[int, float], bool] = {}
        looked_px = None
        try:
            while rig.time_s < start_s + trial.duration_s:
                yield
                if fish.heads_px is looked_px:
                    continue
                looked_px = fish.heads_px
                for bout in fish.ended:
                    if bout.fish in sides and bout.start_s >= start_s:
                        left_rad = fish.layout.leftward * bout.turn_rad
                        towards[bout.fish, bout.start_s] = sides[bout.fish] * left_rad > 0
                # One command for each refresh is all that the screen can show.
                if self.follows and showing.start_s is not None:
                    now_mm, now_deg = dish.poses(looked_px, fish.headings_rad)
                    turned_deg = abs((now_deg - headings_deg + 180) % 360 - 180)
                    moved = (abs(now_mm - heads_mm) > _MOVED_MM) | (turned_deg > _TURNED_DEG)
                    if moved.any():
                        heads_mm[moved], headings_deg[moved] = now_mm[moved], now_deg[moved]
                        background = self.settings.background
                        showing = rig.screen.show(
                            dish.locked(stimuli, heads_mm, headings_deg, background)
                        )
        finally:
            for n, side in sides.items():
                fish.log_trial(n, start_s, side, getattr(trial, self.factor))
        rig.screen.show(self.background())
        share = sum(towards.values()) / len(towards) if towards else None
        return {"towards_fraction": share, "bouts": len(towards), "fish_shown": len(sides)}

    def _side(self, fish: int, trial: LockedTrial) -> int:
        if trial.side in _SIDES:
            return _SIDES[trial.side]
        deck = self._decks[fish] = (
            self._decks[fish] or self._random.permutation([1, 1, -1, -1]).tolist()
        )
        return deck.pop()
