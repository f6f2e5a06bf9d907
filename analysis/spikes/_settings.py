"""The [spikes] section of a rig file."""

from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from analysis._settings import Settings
from analysis.spikes._bursts import BURST_ISI_S


def _rising(isi_s: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= isi_s[0] < isi_s[1]:
        raise ValueError("give a shorter and then a longer interval")
    return isi_s


BurstInterval = Annotated[tuple[float, float], AfterValidator(_rising)]


class AmplitudeWindow(Settings):
    """One of several cells on an electrode, told apart by the size of its filtered spikes."""

    name: str = Field(min_length=1, max_length=100)
    """The cell's name in sessions and reports."""
    channel: str | None = None
    """The electrode. It may be left out when there is only one."""
    min_v: float = Field(ge=0)
    """Smallest size of its spikes, without their sign."""
    max_v: float | None = Field(None, gt=0)
    """Size from which spikes no longer belong to it. No limit if left out."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_v is not None and self.max_v <= self.min_v:
            raise ValueError("max_v must be above min_v")
        return self


class CellEdit(Settings):
    """One of the operator's changes to a cell."""

    action: Literal["merge", "split", "rename", "discard", "restore"]
    """What to do."""
    cell: str
    """The cell's name."""
    to: str | None = None
    """The cell to merge it into, or its new name."""


class SpikeSettings(Settings):
    """How spikes are found in the voltage."""

    low_hz: float = Field(300.0, ge=1, le=5000)
    """Lower edge of the spike band."""
    high_hz: float = Field(3000.0, ge=100, le=50_000)
    """Upper edge of the spike band. It is held to 40% of the sample rate."""
    remove_hum: bool = True
    """Find and cancel 50 or 60 Hz mains and its harmonics."""
    remove_discharge: bool = True
    """Find and cancel electric fishes' discharges: any other steady tone over 200 Hz, and pulses
    that come like clockwork among the spikes."""
    discharge_channel: str | None = None
    """A channel that records the discharge. What it predicts of each electrode is subtracted."""
    marker_channel: str | None = None
    """A channel that marks stimuli. Whatever comes just after one of its edges is an artefact."""
    marker_v: float = 1.5
    """The level that the marker crosses at an edge."""
    marker_blank_s: float = Field(0.002, gt=0, le=1)
    """How long an artefact lasts after the marker's edge."""
    reject_artefacts: bool = True
    """Keep apart events with square edges, and those far from the cell's size or shape."""
    signal: Literal["auto", "extracellular", "membrane"] = "auto"
    """What the electrodes record. On a membrane potential, action potentials are found in the raw
    voltage. `auto` recognises one by its resting level."""
    polarity: Literal["auto", "positive", "negative"] = "auto"
    """Direction of the spikes. `auto` takes the larger side of each channel."""
    threshold_sd: float = Field(4.5, ge=2, le=1000)
    """Lowest threshold for a lone spike, in standard deviations of the filtered noise."""
    threshold_fraction: float = Field(0.3, ge=0, le=0.9)
    """Lowest threshold as a fraction of the channel's large spikes, which keeps synaptic
    potentials and distant cells out. With 0, only the noise sets the threshold."""
    threshold_v: float | dict[str, float] | None = None
    """A fixed threshold on the filtered signal in place of the automatic one, for all electrodes
    or by name. Its sign gives the polarity."""
    dead_time_s: float = Field(0.001, ge=0.0002, le=0.05)
    """A spike is the largest peak within this time, and is reported this long after its peak."""
    settle_s: float = Field(1.0, ge=0.25, le=10)
    """The detector first learns from this much signal. Spikes in it are reported at its end."""
    refractory_s: float = Field(0.002, gt=0, le=0.1)
    """Shorter intervals are counted as refractory violations."""
    burst_isi_s: BurstInterval = BURST_ISI_S
    """A burst spike follows an interval above the first value and up to the second."""
    sort: bool = False
    """Separate each electrode's cells by shape. An electrode with windows keeps to them."""
    sort_settle_s: float = Field(8.0, ge=0.25, le=60)
    """Replaces `settle_s` when sorting starts with no cell known from a preview or a file."""
    edits: tuple[CellEdit, ...] = Field((), max_length=1000)
    """Changes to the cells. They are made in order, each as soon as it can be."""
    windows: tuple[AmplitudeWindow, ...] = Field((), max_length=256)
    """Cells that share an electrode. An electrode with no window is one cell, unless sorted."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.high_hz <= self.low_hz:
            raise ValueError("high_hz must be above low_hz")
        if self.marker_channel is not None and self.marker_channel == self.discharge_channel:
            raise ValueError("marker_channel and discharge_channel must be different channels")
        fixed = self.threshold_v
        if 0 in (fixed.values() if isinstance(fixed, dict) else [fixed]):
            raise ValueError("threshold_v cannot be 0; leave it out for an automatic threshold")
        for one, other in combinations(self.windows, 2):
            if one.name == other.name:
                raise ValueError(f"two windows are named {one.name!r}; give each its own name")
            low, high = sorted((one, other), key=lambda window: window.min_v)
            if one.channel == other.channel and (low.max_v is None or low.max_v > high.min_v):
                raise ValueError(
                    f"windows {low.name!r} and {high.name!r} overlap; "
                    f"give {low.name!r} a max_v of at most {high.min_v:g}"
                )
        return self
