"""What the loop asks of a station."""

from collections.abc import Mapping
from typing import Any, ClassVar

from hardware._devices import Source
from rig._contracts._context import Context
from rig._contracts._experiment import Steps
from rig._contracts._find_trackers import tracker_kind
from rig._contracts._findings import Figure
from rig._contracts._tracker import Tracking
from rig._session import Session


class Station:
    """Owns a device, its raw streams and its safe state, and feeds its trackers.

    The loop calls `open` and `start`; then `handle`, the trial's next step and `record` for each
    datum; and last `make_safe`, `close` and `finish`, whatever went wrong before.
    """

    device: str  # Its name in the rig file, and its key in the manifest's devices.
    attribute: ClassVar[str] = ""  # Its name on the `rig` that trials get.
    timed: ClassVar[bool] = False  # Its data have an `arrival_s`, and count in the loop's latency.
    patience_s = 2.0  # A real device that is silent for longer has stalled.

    def __init__(self, context: Context, source: Source[Any], device: str | None = None) -> None:
        self.context = context
        self.source = source
        self.name = self.device = device or self.device
        self.trackers: list[Tracking] = []

    @classmethod
    def live(cls, context: Context, device: str) -> "Station":
        """The station with the device that the rig file names."""
        settings = context.plan.rig.devices[device]
        return cls(context, settings.create(context.clock, context.scene), device)

    def open(self) -> dict[str, Any]:
        """Opens the device, warms up and declares streams. Returns its part of the manifest."""
        raise NotImplementedError

    def open_trackers(self, info: Any) -> dict[str, Any]:
        """Starts those that the plan gives this device. Returns their keys for the manifest."""
        facts: dict[str, Any] = {}
        for name, device in self.context.plan.trackers.items():
            if device == self.device:
                self.trackers.append(tracker_kind(name).start(self.context))
                facts |= self.trackers[-1].open(info, self.source)
        return facts

    def start(self) -> None:
        self.source.start()

    @property
    def ready(self) -> bool:
        """The first trial waits until every station is, as for a trigger."""
        return all(tracker.ready for tracker in self.trackers)

    def handle(self, datum: Any) -> None:
        """Does what the trial's decision needs, and no more."""
        for tracker in self.trackers:
            tracker.handle(datum)

    def record(self, datum: Any) -> None:
        """Does the rest, once the decision has been made."""
        for tracker in self.trackers:
            tracker.record(datum)

    def await_start(self) -> Steps:
        """Waits for another program's word to begin. Once that has come, it returns at once."""
        yield from ()

    def trial_started(self) -> None:
        pass

    def conclude(self) -> Steps:
        """Runs once, after the last trial of a run that completes."""
        yield from ()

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
    def summarise(session: Session, device: str) -> dict[str, Any]:
        """Its keys in the session's summary."""
        return {}

    @staticmethod
    def describe(summary: Mapping[str, Any], device: str) -> dict[str, str]:
        """Those keys as labelled lines, for people."""
        return {}

    @staticmethod
    def health(session: Session, device: str, time_s: float) -> dict[str, Figure]:
        """Its figures in the status bar. Losses count from the start; the rest is recent."""
        return {}
