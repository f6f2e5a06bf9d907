"""An electrode's filtered voltage, for a view that keeps moving on."""

import numpy as np

from analysis.spikes import SURVEY_S, Conditioner
from rig._session import Rows
from rig._trackers.spikes import SessionSpikes

_AFRESH_S = 3.0  # How often the hum and the discharge are looked for again.
_KEPT_S = 0.5  # Before what was last asked for.


class FilteredTrace:
    """Filters only what is new since the last call, unless the view has jumped. For one thread."""

    def __init__(self, voltage: SessionSpikes) -> None:
        self.voltage = voltage
        self._channel = -1
        self._times_s: Rows = np.empty(0)
        self._volts: Rows = np.empty(0, np.float32)
        self._from_s = self._begun_s = 0.0

    def between(self, channel: int, start_s: float, stop_s: float) -> tuple[Rows, Rows]:
        """Times and volts, near to what the detector saw."""
        known = channel == self._channel and len(self._times_s) > 0
        joins = known and self._from_s <= start_s <= self._times_s[-1]
        if joins and self._times_s[-1] < self._begun_s + _AFRESH_S:
            self._extend(stop_s)
        else:
            self._begin(channel, start_s, stop_s)
        self._from_s = max(self._from_s, start_s - _KEPT_S)
        kept, first, last = np.searchsorted(self._times_s, (self._from_s, start_s, stop_s))
        found = self._times_s[first:last], self._volts[first:last]
        self._times_s, self._volts = self._times_s[kept:], self._volts[kept:]
        return found

    def _begin(self, channel: int, start_s: float, stop_s: float) -> None:
        self._times_s, volts = self.voltage.read(start_s - SURVEY_S, stop_s)
        self._channel, self._from_s, self._volts = channel, start_s, volts[channel]
        if len(self._times_s):
            self._conditioner = Conditioner(self.voltage.settings, self.voltage.rate_hz, [None])
            self._volts = self._conditioner.begin(volts[channel : channel + 1])[0]
            surveyed = self._times_s[-1] - self._times_s[0] >= SURVEY_S
            self._begun_s = self._times_s[-1] if surveyed else -np.inf

    def _extend(self, stop_s: float) -> None:
        times_s, volts = self.voltage.read(self._times_s[-1] + 0.5 / self.voltage.rate_hz, stop_s)
        if len(times_s):
            new = np.empty((1, len(times_s)), np.float32)
            self._conditioner.run(volts[self._channel : self._channel + 1], 0, len(times_s), new, 0)
            self._times_s = np.concatenate([self._times_s, times_s])
            self._volts = np.concatenate([self._volts, new[0]])
