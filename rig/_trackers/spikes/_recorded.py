"""The streams that the spike tracker leaves in a session, and how to read them."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from analysis.spikes import SURVEY_S, SpikeSettings, filtered
from rig._session import Column, Rows, Session, between
from rig._stations import CHANNEL, SAMPLE, SessionVoltage

if TYPE_CHECKING:
    import pandas as pd

_DISORDER_S = 1.0
SPIKES = (
    SAMPLE,
    Column("time_s", "<f8", "When the filtered spike peaked"),
    CHANNEL,
    Column("cell", "<i4", "Its place in devices.daq.cells, from 0; -1 if it fits no window"),
    Column("amplitude_v", "<f4", "The filtered peak, with its sign"),
    Column("burst", "|b1", "Whether it ends an interval within spikes.burst_isi_s"),
)
THRESHOLDS = (
    Column("time_s", "<f8", "From when they applied"),
    CHANNEL,
    Column("threshold_v", "<f4", "For a lone spike in the filtered signal, with its sign"),
    Column("noise_v", "<f4", "Standard deviation of the filtered noise"),
)


class SessionSpikes(SessionVoltage):
    """A session's voltage with its cells and their spikes."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        try:
            self.cells = tuple(map(str, self.info["cells"]))
            self.cell_channels = tuple(map(int, self.info["cell_channels"]))
            self.settings = SpikeSettings.model_validate(session.manifest["rig"]["spikes"])
        except (LookupError, TypeError, ValueError) as error:
            raise self._damaged(error) from error

    def filtered(
        self, channel: int | str, start_s: float, stop_s: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """The times and volts of one channel as the threshold sees it, for display.

        The filter starts afresh a little earlier, so it is near to the detector's but not equal.
        """
        index = self.channels.index(channel) if isinstance(channel, str) else channel
        time_s, volts = self.read(start_s - SURVEY_S, stop_s)
        first = np.searchsorted(time_s, start_s)
        return time_s[first:], filtered(volts[index], self.rate_hz, self.settings)[first:]

    def spike_trains(self) -> dict[str, NDArray[np.float64]]:
        """Each cell's spike times."""
        if not self.cells:
            return {}
        spikes = self._session.array("spikes")
        times_s, cells = np.array(spikes["time_s"]), np.array(spikes["cell"])
        return {name: times_s[cells == index] for index, name in enumerate(self.cells)}

    def named(self, spikes: "pd.DataFrame") -> "pd.DataFrame":
        """Rows of the spikes stream with names for numbers. A spike of no cell has a blank."""
        cells, channels = np.array([*self.cells, ""], object), np.array(self.channels, object)
        return spikes.assign(cell=cells[spikes["cell"]], channel=channels[spikes["channel"]])


def spikes_between(session: Session, start_s: float, stop_s: float) -> Rows:
    """Channels report their spikes in turn, so the stream is only nearly in order."""
    near = between(session.array("spikes"), start_s - _DISORDER_S, stop_s + _DISORDER_S)
    found: Rows = near[(near["time_s"] >= start_s) & (near["time_s"] <= stop_s)]
    return found
