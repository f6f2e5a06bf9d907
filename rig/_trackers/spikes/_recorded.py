"""Reads a session's spikes as they count: by their present cells, and outside the gaps."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from analysis.spikes import (
    NO_CELL,
    SURVEY_S,
    Learned,
    SpikeSettings,
    filtered,
    in_gaps,
    is_burst,
    without_gaps,
)
from rig._session import Rows, Session, between, pieces
from rig._stations import SessionVoltage
from rig._trackers.spikes._roster import Roster

if TYPE_CHECKING:
    import pandas as pd

_DISORDER_S = 1.0


class SessionSpikes(SessionVoltage):
    """A session's voltage with its cells and their spikes.

    `cells` are those that count now: sorting adds to them, and the operator's edits change them.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._roster: tuple[int, Roster] | None = None
        try:
            self.settings = SpikeSettings.model_validate(session.manifest["rig"]["spikes"])
        except (LookupError, TypeError, ValueError) as error:
            raise self._damaged(error) from error
        _ = self.roster

    @property
    def roster(self) -> Roster:
        records = self._session.log("cells")
        if self._roster is None or self._roster[0] != len(records):
            try:
                first = zip(self.info["cells"], self.info["cell_channels"], strict=True)
                entries = [{"name": name, "channel": channel} for name, channel in first]
                self._roster = len(records), Roster(records[-1]["cells"] if records else entries)
            except (LookupError, TypeError, ValueError) as error:
                raise self._damaged(error) from error
        return self._roster[1]

    @property
    def cells(self) -> tuple[str, ...]:
        return self.roster.names

    @property
    def cell_channels(self) -> tuple[int, ...]:
        return self.roster.channels

    @property
    def electrodes(self) -> list[int]:
        """The channels in which spikes were sought."""
        return sorted({entry["channel"] for entry in self.roster.entries})

    def revision(self, until_s: float = math.inf) -> tuple[int, int]:
        """Changes whenever the spikes that came before that time are to be read otherwise."""
        return len(self._session.log("cells")), int((self._gaps()["start_s"] < until_s).sum())

    def spikes(self, start_s: float = -math.inf, stop_s: float = math.inf) -> Rows:
        """A copy of the rows that count, with `cell` as a place in `cells`."""
        if "spikes" not in self._session.streams:
            return np.empty(0, [("time_s", "f8"), ("channel", "i4"), ("cell", "i4")])
        lead_s = self.settings.burst_isi_s[1]
        rows = np.array(rows_between(self._session, "spikes", start_s - lead_s, stop_s))
        rows["cell"], kept = self._counting(rows["time_s"], rows["channel"], rows["cell"])
        rows = rows[kept]
        for cell in self.roster.regrouped:
            own = rows["cell"] == cell
            rows["burst"][own] = is_burst(rows["time_s"][own], self.settings.burst_isi_s)
        return rows[rows["time_s"] >= start_s]

    def counted(self) -> Iterator[tuple[NDArray[np.float64], NDArray[np.int32]]]:
        """The time and the place in `cells` of every spike that counts, a piece at a time."""
        if "spikes" in self._session.streams:
            for rows in pieces(self._session.array("spikes")):
                places, kept = self._counting(rows["time_s"], rows["channel"], rows["cell"])
                yield rows["time_s"][kept], places[kept]

    def spike_trains(self) -> dict[str, NDArray[np.float64]]:
        """Each cell's spike times."""
        parts = {name: [np.empty(0)] for name in self.cells}
        for times_s, places in self.counted():
            for index, own in enumerate(parts.values()):
                own.append(times_s[places == index])
        return {name: np.sort(np.concatenate(parts.pop(name))) for name in [*parts]}

    def marks_s(
        self, channel: int, start_s: float = -math.inf, stop_s: float = math.inf
    ) -> list[tuple[float, float]]:
        """The stretches of an electrode, near these times, in which no spike could be told."""
        gaps = self._gaps()
        near = (gaps["end_s"] > start_s - _DISORDER_S) & (gaps["start_s"] < stop_s + _DISORDER_S)
        gaps = gaps[near & (gaps["channel"] == channel)]
        return list(zip(gaps["start_s"].tolist(), gaps["end_s"].tolist(), strict=True))

    def observed_s(
        self, cell: str, start_s: float = -math.inf, stop_s: float = math.inf
    ) -> list[tuple[float, float]]:
        """The stretches in which a spike of this cell would have been seen."""
        marks_s = self.marks_s(self.cell_channels[self.cells.index(cell)], start_s, stop_s)
        return without_gaps(self.spans_s(start_s, stop_s), marks_s)

    def learned(self, time_s: float) -> dict[str, Learned]:
        """What was known of each electrode at that time, or else when first anything was."""
        records = self._session.log("learned")
        known = [record for record in records if record["time_s"] <= time_s] or records[:1]
        stored = known[-1]["learned"]["electrodes"] if known else {}
        return {name: Learned.model_validate(own) for name, own in stored.items()}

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

    def named(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """Those rows of the spikes stream that count, with names for numbers."""
        columns = (table[key].to_numpy() for key in ("time_s", "channel", "cell"))
        places, kept = self._counting(*columns)
        cells, channels = np.array([*self.cells, ""], object), np.array(self.channels, object)
        table = table.assign(cell=cells[places], channel=channels[table["channel"]])[kept]
        if self.roster.regrouped and len(table):
            rows = self.spikes(table["time_s"].min(), table["time_s"].max())
            bursts = {(row[0], row[1]) for row in rows[rows["burst"]][["sample", "cell"]].tolist()}
            own = zip(table["sample"], places[kept], strict=True)
            table = table.assign(burst=[spike in bursts for spike in own])
        return table

    def _gaps(self) -> Rows:
        if "spike_gaps" in self._session.streams:
            return self._session.array("spike_gaps")
        return np.empty(0, [("start_s", "f8"), ("end_s", "f8"), ("channel", "i4")])

    def _counting(
        self, times_s: NDArray[Any], channels: NDArray[Any], cells: NDArray[Any]
    ) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
        """Each spike's place in `cells`, and whether it counts."""
        places = self.roster.places(cells)
        kept = (places != NO_CELL) | (cells == NO_CELL)
        for channel in set(self._gaps()["channel"].tolist()) if len(times_s) else ():
            own = channels == channel
            kept[own] &= ~in_gaps(times_s[own], self.marks_s(channel, times_s.min(), times_s.max()))
        return places, kept


def rows_between(session: Session, stream: str, start_s: float, stop_s: float) -> Rows:
    """Channels report in turn, so a stream of their events is only nearly in order."""
    near = between(session.array(stream), start_s - _DISORDER_S, stop_s + _DISORDER_S)
    found: Rows = near[(near["time_s"] >= start_s) & (near["time_s"] <= stop_s)]
    return found
