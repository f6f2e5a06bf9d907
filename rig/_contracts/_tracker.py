"""What a tracker is: its part in the loop, and all that it brings outside it."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from analysis import InputError
from analysis._settings import Settings
from hardware._devices import Pixels
from rig._contracts._context import Context
from rig._contracts._experiment import Experiment
from rig._contracts._findings import Check, Figure
from rig._contracts._picture import Overlay, Picture
from rig._session import Session

if TYPE_CHECKING:
    import pandas as pd


class Tunable(NamedTuple):
    """A setting that may change during a run, or for detecting again in a replay."""

    name: str  # In a sentence.
    lasts: str = "rig"  # Or "animal", "cell" or "run": the next of those starts without it.
    entry: tuple[str, str] | None = None  # The label and tip of its box, if it is one number.
    option: str | None = None  # Of `replay`, for a setting that only frames can answer.


class Tracking:
    """A tracker inside the loop. Its station calls `open`; then `handle` and, after the trial's
    step, `record` for each datum; and last `close` and `finish`. Trials get it as `rig.NAME`."""

    counted_in = "frame"  # The key that says, in the event of a live change, when it was made.

    def __init__(self, context: Context, kind: "TrackerKind") -> None:
        self.context, self.kind = context, kind
        self.device = context.plan.trackers[kind.name]
        self.recorded_changes = deque(context.recorded_changes(kind.changes))
        """In a replay, the run's own live changes, to be made again at the same data."""

    def open(self, info: Any, source: Any) -> dict[str, Any]:
        """Warms up and declares streams. Returns keys for its device's part of the manifest."""
        raise NotImplementedError

    @property
    def for_trials(self) -> Any:
        """What `rig.NAME` is."""
        return self

    @property
    def ready(self) -> bool:
        """The first trial waits until it is."""
        return True

    @property
    def hold(self) -> str | None:
        """Why the next trial must wait, if it must."""
        return None

    def handle(self, datum: Any) -> None:
        """Does what the trial's decision needs, and no more."""

    def record(self, datum: Any) -> None:
        """Does the rest, once the decision has been made."""

    def change(self, key: str, value: Any) -> None:
        """Applies one of its kind's `changes` and logs a `change` event, or raises InputError."""
        raise InputError(f"{key} cannot be changed during a run.")

    def repeat_changes(self, until: int, /) -> None:
        """Makes the `recorded_changes` that the run had made by this frame or sample."""
        while self.recorded_changes and self.recorded_changes[0][self.counted_in] <= until:
            self.repeat(self.recorded_changes.popleft())

    def repeat(self, change: dict[str, Any]) -> None:
        """Makes one of them, from its event."""
        self.change(change["key"], change["value"])

    def status(self) -> dict[str, Any]:
        """Cheap live figures, for the window."""
        return {}

    def overlay(self) -> Overlay:
        """What it found in the latest frame."""
        return Overlay()

    def rescore(self, experiment: type[Experiment], result: Mapping[str, Any]) -> dict[str, Any]:
        """The parts of a recorded trial's result that change with what this replay has found."""
        return {}

    def close(self) -> None:
        """Lets go of any process or thread. It may be called without `open`."""

    def finish(self) -> None:
        """Records what is still pending. Every device is closed by now, so it may be slow."""


class TrackerKind:
    """All that the engine, replay, doctor, exporters and window know of a tracker.

    Every command imports it, so its methods import what is heavy themselves.
    """

    name: str  # Of its folder, its main stream and its attribute on the `rig` that trials get.
    device = "camera"  # The kind that feeds it.
    default = False  # It runs whenever an experiment needs that kind of device.
    sections: ClassVar[Mapping[str, type[Settings]]] = {}  # Its own, in a rig file.
    changes: ClassVar[Mapping[str, Tunable]] = {}  # By dotted key.
    every_frame = False  # Its main stream has one row for each frame, with `frame` and `time_s`.
    events: str | None = None  # Its stream of things to count, as a plural noun.
    intervals: ClassVar[Mapping[str, str]] = {}  # Streams with `start_s` and `end_s`, described.
    reserved: tuple[str, ...] = ()  # Names of its files that no user's tracker may take.
    panels: tuple[str, ...] = ()
    frame_bytes = 0  # What it adds to a session for each frame.

    def start(self, context: Context) -> Tracking:
        raise NotImplementedError

    def retrace(self, context: Context, session: Session) -> tuple[Tracking, Any]:
        """For a replay without video: a tracking that works from its recorded rows, and a
        `Trace` of them."""
        raise NotImplementedError

    def merged(self, key: str, value: Any, before: Any) -> Any:
        """A setting after a live change."""
        return value

    def examine(self, rig: Any, info: Any, sample: Sequence[Pixels]) -> Iterator[Check]:
        """Its findings for `doctor`, from a camera's description and a few frames."""
        yield from ()

    def summarise(self, session: Session) -> dict[str, Any]:
        """Its keys in the session's summary."""
        return {}

    def describe(self, summary: Mapping[str, Any]) -> dict[str, str]:
        """Those keys as labelled lines, for people."""
        return {}

    def health(self, session: Session, time_s: float) -> dict[str, Figure]:
        """Its figures in the status bar."""
        return {}

    def overlay_at(self, session: Session, frame: int) -> Callable[[Pixels], Overlay]:
        """For a recorded frame, by its number. Only the function that it returns may be slow."""
        return lambda pixels: Overlay()

    def sketch(self, session: Session, time_s: float) -> Picture | None:
        """What it found, on an empty frame, for a session without video."""
        return None

    def table(self, session: Session, stream: str, rows: "pd.DataFrame") -> "pd.DataFrame":
        """Rows of any stream as a CSV export gives them: with names for its own codes, say."""
        return rows

    def add_to_nwb(self, nwb: Any, session: Session, later: Callable[..., Any]) -> None:
        """Adds what NWB has a type for. Its streams and intervals are already there.

        `later(rows, read)` stands in for long data, and is filled from `read(first, stop)`.
        """
