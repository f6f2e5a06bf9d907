"""What the loop asks of a station, and what it gives one."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from analysis import InputError
from hardware._devices import Source

if TYPE_CHECKING:
    from hardware._scene import Scene
    from hardware._shared import LatestBox
    from rig._clock import RealClock, VirtualClock
    from rig._engine._plan import Plan
    from rig._experiments import Experiment
    from rig._session import Session
    from rig._session._recorder import Recorder

_FAULT_LOG_INTERVAL_S = 1.0


@dataclass
class Context:
    """What the stations of one run share."""

    plan: "Plan"
    clock: "RealClock | VirtualClock"
    scene: "Scene"
    recorder: "Recorder"
    experiment: "Experiment | None"  # None in a replay.
    picture: "LatestBox | None"  # For the camera's latest frame, if a window is watching.
    stations: dict[str, "Station"] = field(default_factory=dict)  # By device.
    trial: int | None = None  # The one under way, from 1.
    _logged_s: dict[tuple[str, int | None], float] = field(default_factory=dict)

    def event(self, kind: str, **facts: Any) -> None:
        """Adds a line to events.jsonl, with the time and the current trial."""
        record = {"type": kind, "time_s": self.clock.now(), "trial": self.trial}
        self.recorder.log("events", record | facts)

    def warn(self, message: str) -> None:
        """Tells the operator, now and in the session's summary."""
        self.event("warning", message=message)

    def fault(self, cause: str, message: str) -> None:
        """Marks the current trial with `cause`, such as `frames_dropped`, and the run goes on.

        To end the run instead, raise DeviceError.
        """
        key, now_s = (cause, self.trial), self.clock.now()
        if key not in self._logged_s or now_s - self._logged_s[key] >= _FAULT_LOG_INTERVAL_S:
            self._logged_s[key] = now_s
            self.event("fault", cause=cause, message=message)


class Station:
    """Owns a device, its streaming operators, its streams and its safe state.

    The loop calls `open` and `start`; then `handle`, the trial's next step and `record` for each
    datum; and last `make_safe`, `close` and `finish`, whatever went wrong before.
    """

    device: ClassVar[str]  # Its section of the rig file, and its key in the manifest's devices.
    attribute: ClassVar[str] = ""  # Its name on the `rig` that trials get.
    changes: ClassVar[tuple[str, ...]] = ()  # Dotted settings that may change during a run.
    timed: ClassVar[bool] = False  # Its data have an `arrival_s`, and count in the loop's latency.
    patience_s = 2.0  # A real device that is silent for longer has stalled.

    def __init__(self, context: Context, source: Source[Any]) -> None:
        self.context = context
        self.source = source

    @classmethod
    def live(cls, context: Context) -> "Station":
        """The station with the device that the rig file names."""
        settings = getattr(context.plan.rig, cls.device)
        return cls(context, settings.create(context.clock, context.scene))

    def open(self) -> dict[str, Any]:
        """Opens the device, warms up and declares streams. Returns its part of the manifest."""
        raise NotImplementedError

    def start(self) -> None:
        self.source.start()

    @property
    def ready(self) -> bool:
        """The first trial waits until every station is, as for a trigger."""
        return True

    def handle(self, datum: Any) -> None:
        """Does what the trial's decision needs, and no more."""

    def record(self, datum: Any) -> None:
        """Does the rest, once the decision has been made."""

    def trial_started(self) -> None:
        pass

    def change(self, key: str, value: Any) -> None:
        """Applies one of `changes` and logs a `change` event, or raises InputError."""
        raise InputError(f"{key} cannot be changed during a run.")

    def status(self) -> dict[str, Any]:
        """Cheap live figures, for the window."""
        return {}

    def make_safe(self) -> None:
        """Halts whatever acts on the animal. Also called when a trial is skipped."""

    @property
    def at_rest(self) -> bool:
        """Whether the halt has been seen to happen. Recording goes on briefly until it has."""
        return True

    def close(self) -> None:
        self.source.close()

    def finish(self) -> None:
        """Records what is still pending. Every device is closed by now, so it may be slow."""

    @staticmethod
    def summarise(session: "Session") -> dict[str, Any]:
        """Its keys in the session's summary."""
        return {}
