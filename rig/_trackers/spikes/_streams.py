"""The streams that the spike tracker leaves in a session."""

from analysis.spikes import REASONS, UNSORTED_KINDS
from rig._session import Column
from rig._stations import CHANNEL, SAMPLE


def _coded(names: tuple[str, ...]) -> str:
    return ", ".join(f"{code} {name}" for code, name in enumerate(names))


_AMPLITUDE = Column("amplitude_v", "<f4", "The filtered peak, with its sign")
SPIKES = (
    SAMPLE,
    Column("time_s", "<f8", "When the filtered spike peaked; on a membrane potential, the raw one"),
    CHANNEL,
    Column("cell", "<i4", "Its place in the list of cells, from 0; -1 if it fits no window"),
    _AMPLITUDE,
    Column("burst", "|b1", "Whether it ends an interval within spikes.burst_isi_s"),
)
THRESHOLDS = (
    Column("time_s", "<f8", "From when they applied"),
    CHANNEL,
    Column("threshold_v", "<f4", "For a lone spike in the filtered signal, with its sign"),
    Column("noise_v", "<f4", "Standard deviation of the filtered noise"),
)
UNSORTED = (
    SAMPLE,
    Column("time_s", "<f8", "When an event that is no cell's spike peaked"),
    CHANNEL,
    _AMPLITUDE,
    Column("kind", "<i4", f"What it was taken for: {_coded(UNSORTED_KINDS)}"),
)
SPIKE_GAPS = (
    Column("time_s", "<f8", "When the stretch was marked"),
    CHANNEL,
    Column("start_s", "<f8", "From when no spike could be told on this electrode"),
    Column("end_s", "<f8", "Until when; stretches may overlap"),
    Column("reason", "<i4", f"Why: {_coded(REASONS)}"),
)
