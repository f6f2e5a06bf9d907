"""What the closed-loop experiments on free fish share: each fish runs its own trials."""

import math
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field

from analysis import InputError
from rig._config import RigConfig
from rig._contracts import Experiment, Gap, ProtocolSettings, Rig, Steps, TrialSettings
from stimuli import Blank, Stimulus
from stimuli._compose import MAX_LAYERS

if TYPE_CHECKING:
    from rig._studies.swim._dish import Dish, Fish, Lock
    from rig._trackers.fish import OwnTrial

_COMPILING_S = 120.0
# Exports and `analyze swim` add these to each fish's trials.
_ADDED = "well", "experiment", "bout_rate_hz", "distance_mm", "distance_lengths", "speed_lengths_s"


class LockedSettings(ProtocolSettings):
    background: float = Field(default=0.5, ge=0, le=1)
    """The light between trials, and where there is no stimulus."""
    window_mm: float = Field(default=15.0, gt=0, le=1000)
    """In a group, the width of the disc round each fish that shows its stimulus."""
    own_order: bool = True
    """Whether each fish has its own shuffle of the trials."""
    make_up: int = Field(default=4, ge=0, le=1000)
    """How many missed trials a fish may make up after the last."""


class LockedTrial(TrialSettings):
    side: Literal["left", "right", "own"] = "own"
    """With `own`, each fish has its own random order of left and right, balanced in fours."""
    duration_s: float = Field(default=10.0, gt=0, le=86_400)
    """How long the stimulus is shown."""
    clear_mm: float = Field(default=0.0, ge=0, le=1000)
    """A fish's trial starts once it is this far from the wall."""
    wait_s: float = Field(default=10.0, ge=0, le=86_400)
    """How long a fish that is in sight but not ready is waited for."""


class FreeFish(Experiment):
    needs = ("fish", "projector")
    species = "free-zebrafish"

    @classmethod
    def censor(cls, result: Any, gaps: Sequence[Gap]) -> dict[str, Any]:
        """Rates count only the time in which a fish was tracked."""
        return {}


class FishExperiment(FreeFish):
    """An experiment in which each free fish has its own order of trials, and starts each when it
    is ready. Subclass it and write `stimulus`. Subclass its `Trial` and `Settings` to add keys."""

    Settings: ClassVar[type[LockedSettings]] = LockedSettings
    Trial: ClassVar[type[LockedTrial]] = LockedTrial
    results: ClassVar[tuple[str, ...]] = ("towards_fraction", "bouts", "fish_shown", "fish_missed")
    fish_results: ClassVar[tuple[str, ...]] = ()
    """The names of the numbers that `fish_trial` returns in a dict."""
    factor: ClassVar[str] = ""
    """The trial's key that is recorded as `level`. Default: the first number that varies."""
    lock: ClassVar["Lock"] = "fish"
    """The stimulus follows the `fish`, stays where it was at the `start`, or lies on the `well`."""
    settings: LockedSettings

    def stimulus(self, trial: Any, side: int) -> Stimulus:
        """For a fish at the origin that heads along x. `side` is 1 for the left, or -1."""
        raise NotImplementedError(f"{type(self).__name__} needs a stimulus method")

    def ready(self, fish: "Fish", trial: Any) -> bool:
        """Whether a tracked fish's trial may start now."""
        return not trial.clear_mm or bool(fish.wall_mm >= trial.clear_mm)

    def fish_trial(self, rig: Rig, fish: "Fish", trial: Any) -> Steps:
        """One fish's trial. It waits as any trial does, and the other fish's run meanwhile.
        It may return a dict of its `fish_results`."""
        fish.show(self.stimulus(trial, fish.side), self.lock)
        yield from rig.wait(trial.duration_s)

    def background(self) -> Stimulus:
        return Blank(self.settings.background)

    def duration_s(self, trial: Any) -> float:
        return float(trial.duration_s)

    def check(self, rig: RigConfig, trials: Sequence[Any]) -> None:
        config: Any = rig
        if not (issubclass(self.Trial, LockedTrial) and issubclass(self.Settings, LockedSettings)):
            raise InputError(
                f"The Trial and Settings of {type(self).__name__} must be subclasses of "
                "FishExperiment.Trial and FishExperiment.Settings."
            )
        self._check_names()
        values = [getattr(trial, self.factor, None) for trial in trials if self.factor]
        if not all(isinstance(value, int | float) for value in values):
            raise InputError(f"The factor {self.factor!r} must be a number in every trial.")
        if not (config.fish.to_screen or (rig.camera and rig.camera.simulated)):
            raise InputError(
                "The camera is not registered to the projector, so no stimulus can follow a fish. "
                "Run `fishrig calibrate registration`."
            )

    def check_devices(self, rig: Rig) -> None:
        layout, plan = rig.fish.layout, rig.fish.context.plan
        if layout.total > MAX_LAYERS:
            raise InputError(
                f"Stimuli can follow up to {MAX_LAYERS} fish, and not {layout.total}. Change "
                "fish.count or fish.wells."
            )
        if not rig.fish.to_screen:
            from rig._setup.calibrate import register_devices

            rig.fish.registered(register_devices(plan.rig)[0].to_screen)
        self._trials = [self.Trial.model_validate(factors) for factors in plan.trials]
        clear_mm = max((trial.clear_mm for trial in self._trials), default=0)
        if layout.plate and clear_mm >= (
            most := layout.plate.radius_px * rig.fish.layout.mm_per_px
        ):
            raise InputError(
                f"No fish can be {clear_mm:g} mm from the wall of a well {2 * most:.1f} mm wide. "
                "Lower clear_mm."
            )

    def setup(self, rig: Rig) -> Steps:
        """Shows every fish nothing, so that the shader is compiled before the first trial."""
        from rig._studies.swim._orders import SIDES, Orders, had_before

        tracker, trials, settings = rig.fish, self._trials, self.settings
        conditions = {repr(trial): trial for trial in trials}.values()
        examples = [self.stimulus(trial, side) for trial in conditions for side in SIDES.values()]
        examples += [example for example in self.stimuli if isinstance(example, Stimulus)]
        self._kinds = {example.shader: example for example in examples}
        numbers = [key for key, value in trials[0] if isinstance(value, int | float)]
        varied = (key for key in numbers if len({getattr(t, key) for t in conditions}) > 1)
        self._factor = self.factor or next(varied, "")
        yield from _compile(rig, self._dish(rig).stimulus(0.0))
        rig.screen.show(self.background())
        self._orders = Orders(
            trials,
            tracker.context.plan.first_trial - 1,
            tracker.layout.total,
            int(tracker.in_sight.argmax()),
            settings.shuffle and settings.own_order,
            tracker.context.scene.random("sides"),
        )
        if earlier := tracker.context.plan.manifest.get("resumes"):
            self._orders.resume(had_before(earlier, tracker.layout))

    def trial(self, rig: Rig, trial: Any) -> Steps:
        """A round. Its result is that of the fish whose own trial had this one's factors."""
        from rig._studies.swim._round import Round, Script

        def begin(fish: "Fish", place: int, waited_s: float) -> tuple["OwnTrial", Steps]:
            own = self._trials[place]
            steps = self.fish_trial(rig, fish, own)
            if not isinstance(steps, Generator):
                raise TypeError("fish_trial() must wait with `yield from`, as with rig.wait(1)")
            level, locked = getattr(own, self._factor, 0.0), self.lock != "well"
            ledger = rig.fish.trials
            return ledger.begin(fish.number, fish.side, level, place + 1, waited_s, locked), steps

        last, settings = rig.fish.context.trial == len(self._trials), self.settings
        script = Script(self.ready, begin, settings.rest_s, settings.make_up * last)
        everyone = Round(rig, self._dish(rig), self._orders, script)
        yield from everyone.run()
        rig.screen.show(self.background())
        alike = [own for own in everyone.trials if self._trials[own.planned - 1] == trial]
        bouts = sum(own.response.bouts for own in alike)
        towards = sum(own.response.towards for own in alike)
        escapes = [own.response.escaped(own.tracked_s) for own in alike]
        escapes = list(filter(math.isfinite, escapes))
        if escapes and "escape_fraction" in self.results:
            rig.result["escape_fraction"] = sum(escapes) / len(escapes)
        return {
            "towards_fraction": towards / bouts if bouts and self.lock != "well" else None,
            "bouts": bouts,
            "fish_shown": len({own.fish for own in alike}),
            "fish_missed": everyone.missed,
        }

    def _check_names(self) -> None:
        from rig._trackers.fish import RECORDED

        names = self.fish_results
        taken = {*RECORDED, *_ADDED, "speed_mm_s", *self.Trial.model_fields}
        if isinstance(names, str) or len({*names}) < len(names):
            raise InputError('fish_results must be a tuple of different names, as in ("near_s",).')
        for name in names:
            if name in taken or not (str(name).isascii() and str(name).isidentifier()):
                raise InputError(
                    f"{name!r} in fish_results is a column of each fish's trials already, or is "
                    "not a plain name such as near_s. Rename it."
                )
        if self.lock not in ("fish", "start", "well"):
            raise InputError(f'lock must be "fish", "start" or "well", and not {self.lock!r}.')

    def _dish(self, rig: Rig) -> "Dish":
        from rig._studies.swim._dish import Dish

        fish, settings = rig.fish, self.settings
        look = settings.window_mm, settings.background, fish.context.trial or 0
        return Dish(fish.layout, fish.to_screen, self._kinds, *look)


def _compile(rig: Rig, stimulus: Stimulus) -> Steps:
    """A plate's shader can take seconds, which is neither a stalled projector nor a frozen one.

    It cannot be done as the projector opens, since the wells are not yet counted then.
    """
    screen = rig.screen
    usual_s = {w: w.patience_s for w in (screen, screen.source) if hasattr(w, "patience_s")}
    for watcher in usual_s:
        watcher.patience_s = _COMPILING_S
    showing = screen.show(stimulus)
    while showing.start_s is None:
        screen.displayed = None
        yield
    for watcher, patience_s in usual_s.items():
        watcher.patience_s = patience_s
