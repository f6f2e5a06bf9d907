"""What every real camera has in common, whichever library drives it."""

import statistics
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from analysis._errors import InputError
from hardware._cameras._live_settings import LiveCameraSettings
from hardware._cameras._stamps import FrameStamper
from hardware._devices import CameraInfo, Clock, DeviceError, Frame, Pixels
from hardware._vendor import first_line

PROBE_FRAMES = 6
SAMPLE_FRAMES = 9
SAMPLE_S = 0.5
LATCH_EVERY_S = 1.0
FASTEST = 1.1  # Of the rate that was set.
WARM_UP_S = 2.0  # Cameras are slow to give their first frame.
LONGEST_WAIT_S = 0.1  # `close` waits for a `read` under way.
RECONNECT = "Check its cable and power, and that no other program has it open."


class Grab(NamedTuple):
    pixels: Pixels | None  # None if the frame was damaged. Never reused by the library.
    frame_id: int | None
    ticks: int | None
    arrival_s: float


@dataclass
class Setup:
    """A camera's settings, as read back."""

    model: str
    fps: float
    exposure_s: float = 0.0
    tick_hz: float = 1e9
    triggered: bool = False
    own_ids: bool = True  # False if the driver counts the frames itself.
    own_ticks: bool = True  # False if the maker's library stamps them as they arrive.
    shift_bits: int = 0  # Brings 10 or 12 bits to the top of 16.
    details: dict[str, Any] = field(default_factory=dict)


class LiveCamera(ABC):
    """A subclass connects, streams and grabs. This class numbers, times and watches."""

    name: str
    _vendor_errors: tuple[type[BaseException], ...] = ()

    def __init__(self, settings: LiveCameraSettings, clock: Clock) -> None:
        self._common = settings
        self._clock = clock
        self._lock = threading.Lock()
        self._closed = False
        self._last_frame: float | None = None  # On the monotonic clock.
        self._next_latch_s = 0.0

    @abstractmethod
    def _connect(self) -> Setup: ...

    @abstractmethod
    def _begin(self, triggered: bool) -> None: ...

    @abstractmethod
    def _grab(self, timeout_s: float) -> Grab | None: ...

    @abstractmethod
    def _end(self) -> None: ...

    @abstractmethod
    def _disconnect(self) -> None: ...

    def _latch(self) -> int | None:
        """The camera's clock now, in ticks, if it can be asked."""
        return None

    def open(self) -> CameraInfo:
        try:
            with self._reporting("could not be opened"):
                self._setup = setup = self._connect()
                grabs = self._free_run(PROBE_FRAMES, 0.0)
                self._has_ids = _rising([grab.frame_id for grab in grabs])
                has_ticks = _keeps_time([grab.ticks for grab in grabs], setup)
                self._check_paced(grabs if has_ticks else [])
                self._can_latch = has_ticks and self._latch_agrees(grabs[-1])
        except BaseException:
            self.close()
            raise
        numbered = self._has_ids and setup.own_ids
        self._stamper = FrameStamper(
            tick_hz=setup.tick_hz if has_ticks else None,
            exposure_s=setup.exposure_s,
            transfer_s=self._common.transfer_ms / 1000,
            steady=numbered and not setup.triggered,
            triggered=setup.triggered,
        )
        pixels = grabs[0].pixels
        assert pixels is not None
        stamped = has_ticks and setup.own_ticks
        details = {
            **setup.details,
            "triggered": setup.triggered,
            "frame_numbers": "device" if numbered else "counted",
            "frame_times": "latched" if self._can_latch else "device" if stamped else "arrival",
        }
        height, width = pixels.shape
        return CameraInfo(
            setup.model, width, height, 8 if pixels.itemsize == 1 else 16, setup.fps, details
        )

    def sample(self) -> list[Pixels]:
        with self._reporting("failed"):
            grabs = self._free_run(SAMPLE_FRAMES, SAMPLE_S / SAMPLE_FRAMES)
        return [self._scaled(grab.pixels) for grab in grabs if grab.pixels is not None]

    def start(self) -> None:
        with self._reporting("did not start"):
            self._read_clock()
            self._begin(self._setup.triggered)
        # A trigger's first pulse may be minutes away.
        self._last_frame = None if self._setup.triggered else time.monotonic()

    def read(self, timeout_s: float) -> Frame | None:
        deadline = time.monotonic() + timeout_s
        while True:
            with self._lock, self._reporting("was disconnected or failed"):
                if self._closed:
                    return None
                frame = self._next(max(0.0, min(LONGEST_WAIT_S, deadline - time.monotonic())))
            if frame is not None or time.monotonic() >= deadline:
                return frame

    def close(self) -> None:
        self._closed = True
        with self._lock:
            for step in (self._end, self._disconnect):
                with suppress(*self._vendor_errors):  # It may be unplugged.
                    step()

    def _next(self, timeout_s: float) -> Frame | None:
        asked = time.monotonic()
        self._read_clock()
        grab = self._grab(timeout_s)
        if grab is not None and grab.pixels is not None:
            self._last_frame = time.monotonic()
            frame_id = grab.frame_id if self._has_ids else None
            number, time_s = self._stamper.stamp(frame_id, grab.ticks, grab.arrival_s)
            return Frame(number, time_s, grab.arrival_s, self._scaled(grab.pixels))
        if grab is not None:
            self._stamper.failed()
        if self._last_frame is not None and asked - self._last_frame > self._patience_s():
            raise self._stalled(damaged=grab is not None, triggered=self._setup.triggered)
        return None

    def _read_clock(self) -> None:
        if self._can_latch and self._clock.now() >= self._next_latch_s:
            ticks = self._latch()
            now_s = self._clock.now()
            self._next_latch_s = now_s + LATCH_EVERY_S
            if ticks is not None:
                self._stamper.latched(ticks, now_s)

    def _free_run(self, count: int, spacing_s: float) -> list[Grab]:
        """Whole frames, taken without waiting for the trigger."""
        grabs: list[Grab] = []
        self._begin(False)
        while len(grabs) < count:
            grab = self._whole_frame(warm=bool(grabs))
            if not grabs or grab.arrival_s - grabs[-1].arrival_s >= spacing_s:
                grabs.append(grab)
        self._end()
        return grabs

    def _whole_frame(self, warm: bool = False) -> Grab:
        since = time.monotonic() + (0.0 if warm else WARM_UP_S)
        while True:
            asked = time.monotonic()
            grab = self._grab(LONGEST_WAIT_S)
            if grab is not None and grab.pixels is not None:
                return grab
            if asked - since > self._patience_s():
                raise self._stalled(damaged=grab is not None, triggered=False)

    def _check_paced(self, timed: list[Grab]) -> None:
        """Some cameras take a frame rate, read it back, and run as fast as they can."""
        setup = self._setup
        if timed and setup.own_ids and not setup.triggered:
            fps = 1 / _period_s([grab.ticks for grab in timed], setup)
            if fps > setup.fps * FASTEST:
                raise InputError(
                    f"{self.name} runs at {fps:.4g} fps although it was set to {setup.fps:.4g}. "
                    "Switch its frame-rate control on in camera.features, under the name that "
                    "the maker's viewer gives it."
                )

    def _latch_agrees(self, last: Grab) -> bool:
        """Whether the latch reads the same clock that stamps the frames."""
        ticks = self._latch()
        if ticks is None or last.ticks is None:
            return False
        since_s = self._clock.now() - last.arrival_s
        return 0 < (ticks - last.ticks) / self._setup.tick_hz < since_s + 2.0

    def _patience_s(self) -> float:
        return max(self._common.timeout_s, 3 / self._common.fps)

    def _scaled(self, pixels: Pixels) -> Pixels:
        if self._setup.shift_bits:
            np.left_shift(pixels, self._setup.shift_bits, out=pixels)
        return pixels

    def _stalled(self, *, damaged: bool, triggered: bool) -> DeviceError:
        cause = f"{self.name} stalled: no whole frame came for {self._patience_s():g} s."
        if damaged:
            return DeviceError(
                f"{cause} Frames arrive damaged: use a shorter cable and a port of its own, "
                "or lower camera.fps or camera.region."
            )
        if triggered:
            return DeviceError(
                f"{cause} Check the trigger's source and wire. If the pulses pause by design, "
                "raise camera.timeout_s."
            )
        return DeviceError(f"{cause} {RECONNECT}")

    @contextmanager
    def _reporting(self, what: str) -> Iterator[None]:
        try:
            yield
        except DeviceError:  # Some libraries raise its base class.
            raise
        except self._vendor_errors as error:
            raise DeviceError(f"{self.name} {what}: {first_line(error)}. {RECONNECT}") from error


def _rising(values: list[int | None]) -> bool:
    """Whether a counter is there and counts. One wrap-around is allowed."""
    known = [value for value in values if value is not None]
    return len(known) == len(values) and sum(b <= a for a, b in pairwise(known)) <= 1


def _keeps_time(ticks: list[int | None], setup: Setup) -> bool:
    """Whether timestamps are there, and in the unit that the camera claims."""
    if not _rising(ticks):
        return False
    period_s = _period_s(ticks, setup)
    # A camera that is set up for a trigger free-runs at a rate of its own.
    return 0.25 < period_s * setup.fps < 4 or (setup.triggered and setup.exposure_s <= period_s < 1)


def _period_s(ticks: list[int | None], setup: Setup) -> float:
    return statistics.median((b or 0) - (a or 0) for a, b in pairwise(ticks)) / setup.tick_hz
