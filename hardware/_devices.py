"""What the engine asks of each kind of device.

A device's life is `open`, `start`, any number of `read`s, and `close`. Session time starts
between `open` and `start`, so slow work belongs in `open`. The engine calls a real device's
`read` from a thread of its own and everything else from the loop, so commands must return at
once. `close` leaves the hardware safe, and may be called at any stage and more than once.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from stimuli import Stimulus

Pixels = NDArray[np.uint8] | NDArray[np.uint16]
T_co = TypeVar("T_co", covariant=True)


class DeviceError(RuntimeError):
    """A device failed. The message names the device, the cause and the remedy."""


class EndOfData(Exception):
    """A file-backed device has given all it holds."""


class Clock(Protocol):
    """Session time, in seconds. Every time that a device reports is on this clock."""

    def now(self) -> float: ...

    def sleep_until(self, time_s: float) -> None: ...


class Source(Protocol[T_co]):
    def start(self) -> None: ...

    def read(self, timeout_s: float) -> T_co | None:
        """The next datum, or None if there is none in time. Raises DeviceError or EndOfData."""

    def close(self) -> None: ...


@runtime_checkable
class Paced(Protocol):
    """A simulated or file-backed source, which knows when its next datum is due.

    The engine reads it on the loop's own thread at that time, so it needs no locks, and it can
    run on a virtual clock. Of two sources due together, the one opened first is read first.
    """

    def due_s(self) -> float: ...


class Frame(NamedTuple):
    number: int  # From 0. A skipped number is a dropped frame.
    time_s: float  # When it was exposed.
    arrival_s: float  # When it reached this computer.
    pixels: Pixels  # (height, width). A paced camera may reuse them after its next read.


@dataclass(frozen=True)
class CameraInfo:
    model: str
    width_px: int
    height_px: int
    bits: Literal[8, 16]
    fps: float
    details: Mapping[str, Any] = field(default_factory=dict)  # Settings as read back; JSON.


class Camera(Source[Frame], Protocol):
    def open(self) -> CameraInfo: ...

    def sample(self) -> list[Pixels]:
        """A few frames, spread in time, to find the tail in. Called before `start`."""


class DisplayedFrame(NamedTuple):
    number: int
    time_s: float  # When it reached the screen.
    command: int  # What `show` returned for this stimulus; 0 before the first.
    elapsed_s: float  # The stimulus's own time, as drawn.
    position_mm: float
    speed_mm_s: float
    late: bool  # A refresh or more was missed just before it.
    stimulus: Stimulus
    ahead_s: float = 0.0  # How long before `time_s` its stimulus was taken.


@dataclass(frozen=True)
class ProjectorInfo:
    model: str
    refresh_hz: float
    details: Mapping[str, Any] = field(default_factory=dict)


class Projector(Source[DisplayedFrame], Protocol):
    def open(
        self,
        warm_up: Sequence[type[Stimulus] | Stimulus] = (),
        prepare: Callable[[], object] | None = None,
    ) -> ProjectorInfo:
        """Compiles the shaders of `warm_up`.

        `prepare` can be pickled. A process that draws calls it before it unpickles anything
        else, so that it can import a user's own stimuli.
        """

    def show(self, stimulus: Stimulus) -> int:
        """Replaces the stimulus from the next frame on. Returns 1, then 2, and so on."""


class Block(NamedTuple):
    first_sample: int  # From 0. A jump is a gap.
    time_s: float  # Of the first sample.
    period_s: float  # Between samples, on the session's clock, drift included.
    arrival_s: float
    volts: NDArray[np.float32]  # (channels, samples)


ChannelRole = Literal["electrode", "camera", "microscope", "photodiode", "stage", "other"]


@dataclass(frozen=True)
class Channel:
    name: str
    role: ChannelRole = "electrode"  # The others are sync inputs, with no spikes to detect.
    range_v: float | None = None  # It clips at plus and minus this, where that is known.


@dataclass(frozen=True)
class DaqInfo:
    model: str
    rate_hz: float  # As read back.
    channels: tuple[Channel, ...]
    analog_outputs: int = 0
    digital_outputs: int = 0
    triggered: bool = False  # No block comes until the trigger input rises.
    details: Mapping[str, Any] = field(default_factory=dict)


class Daq(Source[Block], Protocol):
    """`close` sets every output to zero."""

    def open(self) -> DaqInfo: ...

    def set_analog(self, output: int, volts: float) -> None: ...

    def set_digital(self, line: int, high: bool) -> None: ...


class Position(NamedTuple):
    time_s: float
    position_mm: float  # As the controller reports it. NaN during `rehome`, if it does not.
    moving: bool  # True from the moment a move is asked for until the stage is at rest.
    # Only on the report that ends a `rehome`: how much farther from home the carriage had been
    # than was counted. Zero if that was too little to tell.
    slip_mm: float | None = None
    unseen_mm: float = 0.0  # On that report too: the most that would have been too little.


@dataclass(frozen=True)
class PositionerInfo:
    model: str
    min_mm: float
    max_mm: float
    max_speed_mm_s: float
    max_accel_mm_s2: float
    homed: bool
    # `reference` holds the controller's settings that decide what a position means, and
    # `cautions` a `subject` and `message` for each thing that is amiss in its set-up.
    details: Mapping[str, Any] = field(default_factory=dict)
    encoder: bool = False  # The controller measures the carriage, and reports lost steps.


class Positioner(Source[Position], Protocol):
    """One linear axis. `open` never moves it, and `close` stops it."""

    def open(self) -> PositionerInfo: ...

    def home(self) -> None:
        """Finds the reference position, and returns when there. Called before `start`."""

    def set_limits(self, low_mm: float, high_mm: float) -> None:
        """Bounds all later moves, in the controller too where it can. Called before `start`."""

    def rehome(self) -> None:
        """Starts to home, in place of any move. If that is stopped, no move may follow it."""

    def move_to(self, position_mm: float, speed_mm_s: float, accel_mm_s2: float) -> None:
        """Starts a trapezoidal move, in place of any move under way."""

    def stop(self) -> None:
        """Starts to brake, at the acceleration of the last move."""
