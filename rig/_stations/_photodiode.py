"""When a stimulus's light came, as a photodiode on the projector's patch saw it."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware._devices import DisplayedFrame
from rig._contracts import Context

FLIP_S = 0.3  # A flip of the patch is looked for within this time, and needs as long before it.
_EARLY_S = 0.02  # The log can also be later than the light, by up to a frame.
_SHORTEST_S = 0.05  # A patch that flips back sooner gives too little to measure.
_MIN_CONTRAST = 5.0  # The step over the noise of the level before it.
Times = NDArray[np.float64]


def light_delays_s(flips_s: Times, times_s: Times, volts: Times) -> Times:
    """The delay of each flip from a steady level; NaN where no change followed.

    The first sample past half the step counts. A DLP projector's light comes in pulses, which
    are no steady level, so only its flips from dark to bright are timed.
    """
    delays_s = np.full(len(flips_s), np.nan)
    for index, flip_s in enumerate(flips_s):
        edges_s = flip_s - _EARLY_S + np.array([-0.25, 0, 0.9]) * FLIP_S
        before, first, last = np.searchsorted(times_s, edges_s)
        if not before < first < last:
            continue
        steady = volts[before:first]
        change = np.abs(volts[before:last] - np.median(steady))  # A photodiode may be inverting.
        step = np.percentile(change[len(steady) :], 95)
        crossing = before + np.argmax(change > step / 2)
        if step > _MIN_CONTRAST * steady.std() and crossing >= first:
            delays_s[index] = times_s[crossing] - flip_s
    return delays_s


class _Flip(NamedTuple):
    time_s: float
    trial: int | None
    bright: bool
    settled: bool  # The one before was long enough ago.


class Photodiode:
    """Logs a `light` event for each stimulus that it can time, once the DAQ has the samples."""

    def __init__(self, context: Context, daq: Any, channel: int) -> None:
        self._context, self._daq, self._channel = context, daq, channel
        self._flips: deque[_Flip] = deque()
        self._last = _Flip(-np.inf, None, False, False)
        self._command = 0

    @classmethod
    def wired(cls, context: Context) -> "Photodiode | None":
        """The run's photodiode, if it has one. Every station is open by now."""
        daq = context.stations.get("daq")
        roles = [channel.role for channel in daq.info.channels] if daq else []
        return cls(context, daq, roles.index("photodiode")) if "photodiode" in roles else None

    def see(self, frame: DisplayedFrame) -> None:
        if frame.command != self._command:
            self._command, last = frame.command, self._last
            settled = frame.time_s - last.time_s >= FLIP_S
            self._last = _Flip(frame.time_s, self._context.trial, not last.bright, settled)
            self._flips.append(self._last)
        while self._flips and self._flips[0].time_s + FLIP_S <= self._daq.time_s:
            flip = self._flips.popleft()
            if self._time(flip) is False and flip.bright:
                self._context.warn_once(
                    "photodiode",
                    f"The photodiode did not see the stimulus at {flip.time_s:.2f} s. Check that "
                    "it sits on the patch of projector.photodiode, and its wire. Trials that it "
                    "misses take the usual delay, if one is known.",
                )

    def finish(self) -> None:
        while self._flips:
            self._time(self._flips.popleft())

    def _time(self, flip: _Flip) -> bool | None:
        """Whether its light was seen, or None if it could not have been."""
        if not flip.settled or (self._flips and self._flips[0].time_s - flip.time_s < _SHORTEST_S):
            return None
        window_s = flip.time_s - FLIP_S / 3, min(flip.time_s + FLIP_S, self._daq.time_s)
        times_s, volts = self._daq.samples_of(self._channel, *window_s)
        if (
            not len(times_s)
            or np.diff(times_s, prepend=window_s[0]).max() > 2 / self._daq.info.rate_hz
        ):
            return None
        (delay_s,) = light_delays_s(np.array([flip.time_s]), times_s, volts)
        if seen := bool(np.isfinite(delay_s)):
            self._context.event("light", trial=flip.trial, shown_s=flip.time_s, delay_s=delay_s)
        return seen
