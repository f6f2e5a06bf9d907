"""Each cell's spikes as NWB's table of units."""

import numpy as np
from pynwb import NWBFile
from pynwb.misc import Units

from rig._files import storable
from rig._session import Session
from rig._trackers.spikes._recorded import SessionSpikes


def add_units(nwb: NWBFile, session: Session) -> None:
    spikes = SessionSpikes(session)
    trains = spikes.spike_trains()
    if nwb.electrodes is None or not any(len(times) for times in trains.values()):
        return
    nwb.units = Units(
        name="units",
        description="Spikes as detected online",
        resolution=1 / spikes.rate_hz,
        electrode_table=nwb.electrodes,
    )
    nwb.add_unit_column("cell", "The name of its channel, amplitude window or sorted cell")
    electrodes = [index for index, role in enumerate(spikes.roles) if role == "electrode"]
    for cell, channel in zip(trains, spikes.cell_channels, strict=True):
        nwb.add_unit(
            cell=storable(cell),
            spike_times=[],
            obs_intervals=spikes.observed_s(cell) or np.empty((0, 2)),
            electrodes=[electrodes.index(channel)],
        )
    # Given with their units, the times would each be kept as an object, and checked one by one.
    ends = nwb.units["spike_times"]
    ends.transform(lambda _: np.cumsum([*map(len, trains.values())], dtype=np.uint64))
    ends.target.transform(lambda _: np.concatenate([*trains.values()]))
