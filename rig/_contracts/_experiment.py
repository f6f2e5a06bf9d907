"""What an experiment is, and what its trials can do."""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from analysis._settings import Settings
from hardware._devices import Clock
from hardware._scene import Species
from rig._config import RigConfig
from rig._contracts._gaps import Gap
from stimuli import Stimulus

Device = str  # The name of a device, or of a tracker, which brings its device with it.
Steps = Generator[None, None, Any]


def _listed(value: object) -> object:
    """Takes `--set also_use=daq`, since quotes and brackets differ from shell to shell."""
    return [value] if isinstance(value, str) else value


class ProtocolSettings(Settings):
    """The keys of every protocol. An experiment's own go in a subclass."""

    experiment: str = ""
    """A built-in experiment, or the path of a Python file from the protocol's folder."""
    description: str = ""
    """Shown beside the protocol's name."""
    shuffle: bool = True
    """Whether the trials run in a seeded random order."""
    settle_s: float = Field(1.0, ge=0, le=86_400)
    """The wait before the first trial."""
    rest_s: float = Field(1.0, ge=0, le=86_400)
    """The wait between trials."""
    also_use: Annotated[tuple[Device, ...], BeforeValidator(_listed)] = ()
    """Devices or trackers to record from besides those that the experiment needs."""
    blocks: list[dict[str, Any]] = Field([{}], min_length=1)
    """Each block crosses its factors, `repeats` times over."""


class TrialSettings(Settings):
    """The factors of one trial. An experiment declares its own in a subclass."""


class Rig:
    """The running rig, as a trial sees it. It has an attribute for each tracker in use, and
    `screen`, `stage`, `daq` and `outputs` for those devices."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.result: dict[str, Any] = {}
        """The current trial's result. It is kept even if the trial is cut short."""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"This experiment has no rig.{name}. If that is a device's or a tracker's, add it to "
            f'the experiment\'s needs: "projector" gives rig.screen, and "positioner" rig.stage.'
        )

    @property
    def time_s(self) -> float:
        return self._clock.now()

    def until(
        self, condition: Callable[[], object], timeout_s: float = float("inf")
    ) -> Generator[None, None, bool]:
        """With `yield from`: tests `condition` as each datum comes, and says if it came true."""
        now = self._clock.now
        deadline_s = now() + timeout_s
        while not condition():
            if now() >= deadline_s:
                return False
            yield
        return True

    def wait(self, duration_s: float) -> Generator[None, None, None]:
        """With `yield from`: lets `duration_s` pass."""
        yield from self.until(bool, duration_s)


class Experiment:
    """Subclass it and write `trial`. The rest is optional.

    `setup` and `trial` are generators that run inside the closed loop. Each `yield` waits for
    the next frame, block or position, and whatever lies between two should take well under a
    millisecond. A trial can be cut short at any `yield`; the engine then makes the rig safe.
    """

    Settings: ClassVar[type[ProtocolSettings]] = ProtocolSettings
    Trial: ClassVar[type[TrialSettings]] = TrialSettings
    needs: ClassVar[tuple[Device, ...]] = ("camera", "projector")
    species: ClassVar[Species] = "zebrafish"
    stimuli: ClassVar[tuple[type[Stimulus] | Stimulus, ...]] = ()
    """Compiled before the first trial, with those defined in its file, so that none is late.
    Layers and pictures are given as examples, and the rest as classes."""
    results: ClassVar[tuple[str, ...]] = ()
    """Keys that every trial's result has, as None until the trial sets them."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    def trial(self, rig: Rig, trial: Any) -> Steps:
        """Runs one trial. A dict that it returns is added to `rig.result`."""
        raise NotImplementedError(f"{type(self).__name__} needs a trial method")

    def check(self, rig: RigConfig, trials: Sequence[Any]) -> None:
        """Raises InputError if these trials must not run on this rig. No device is open yet."""

    def check_devices(self, rig: Rig) -> None:
        """As `check`, once the devices are open and before anything is recorded."""

    def background(self) -> Stimulus | None:
        """What the projector shows in the preview and before the first trial."""
        return None

    def setup(self, rig: Rig) -> Steps:
        """Runs once, before the first trial."""
        yield from ()

    def between_trials(self, rig: Rig) -> Steps:
        """Runs before the rest that comes before each trial but the first."""
        yield from ()

    def enough(self, rig: Rig) -> str | Steps | None:
        """Asked before each trial but the first. A reason ends the run there, as complete.

        It may be a generator, to wait for its answer.
        """
        return None

    def duration_s(self, trial: Any) -> float:
        """How long a trial is expected to take, without the rest after it."""
        return 0.0

    @staticmethod
    def rescore(result: Mapping[str, Any], bouts: Any) -> dict[str, Any]:
        """The parts of a recorded result that change when a replay finds these bouts."""
        return {}

    @classmethod
    def censor(cls, result: Mapping[str, Any], gaps: Sequence[Gap]) -> dict[str, Any] | None:
        """What changes in a result because of these gaps in what the experiment needs.

        It gives `censored_s`: the time from which the trial says nothing, or None if the gaps hid
        nothing that matters. With no answer, the whole trial is left out of the readouts, which
        is fair only if its length does not depend on the response.
        """
        return None
