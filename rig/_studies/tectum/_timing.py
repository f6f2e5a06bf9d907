"""When each stimulus was shown, from a session or an epoch table, and in which frames."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis import InputError
from analysis.tectum import Epochs, Floats, TectumSettings, first_frame_at, stimulus_numbers
from rig._analyze import Source
from rig._files.tables import UnrelatedInputError
from rig._stations import SessionVoltage

_SHOWN = ["kind", "direction", "size_deg"]


@dataclass(frozen=True)
class Timing:
    name: str
    table: pd.DataFrame  # kind, direction, size_deg; start_ and end_ with _s or _frame; `use`.
    volumes_s: Floats | None = None  # When each began, if the microscope's pulses were recorded.
    simulated_session: str | None = None  # Its path.

    def epochs(self, settings: TectumSettings, suite2p_hz: float | None) -> Epochs:
        table = self.table
        if self.volumes_s is not None:
            rate_hz: float | None = 1 / float(np.median(np.diff(self.volumes_s)))
        else:
            rate_hz = settings.imaging.rate_hz or suite2p_hz
        if rate_hz is None:
            raise InputError("suite2p's files do not give the volume rate. Set imaging.rate_hz.")
        if "start_frame" in table:
            frames = table[["start_frame", "end_frame"]].to_numpy(np.int64)
        else:
            time_s = table[["start_s", "end_s"]].to_numpy(float)
            if self.volumes_s is None:
                frames = np.ceil(time_s * rate_hz - 1e-9).astype(np.int64)
            else:
                frames = first_frame_at(self.volumes_s, time_s)
        try:
            stimulus = stimulus_numbers(
                table["kind"], table["direction"], table["size_deg"], settings.sizes_deg
            )
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        stimulus = np.where(table.get("use", True), stimulus, -1)
        return Epochs(stimulus, frames[:, 0], frames[:, 1], rate_hz)


def _pulses_s(source: Source) -> Floats:
    """The microscope's pulses, with those that fell in a gap of the recording put back."""
    session = source.session
    voltage = SessionVoltage(session)
    line = voltage.roles.index("microscope") if "microscope" in voltage.roles else -1
    if line < 0:
        return np.empty(0)
    edges = session.array("sync")
    pulses_s = np.array(edges["time_s"][edges["rising"] & (edges["channel"] == line)], float)
    if len(pulses_s) < 3:
        return pulses_s
    intervals_s = np.diff(pulses_s)
    steps = np.maximum(np.round(intervals_s / np.median(intervals_s)), 1)
    starts_s = [start_s for start_s, _ in voltage.spans_s()]
    in_gap = np.diff(np.searchsorted(starts_s, pulses_s, "right")) > 0
    uneven = ~in_gap & (np.abs(intervals_s / np.median(intervals_s) - 1) > 0.5)
    if uneven.any():
        source.warn(
            f"{source.name}: {uneven.sum()} frame pulses came at uneven times, the first after "
            f"{pulses_s[:-1][uneven][0]:.1f} s. Each pulse is counted as a frame; if some were "
            "missed or spurious, later epochs are shifted."
        )
    number = np.concatenate([[0], np.cumsum(np.where(in_gap, steps, 1))])
    return np.asarray(np.interp(np.arange(number[-1] + 1), number, pulses_s))


def session_timing(source: Source, pulses_per_volume: int | None = None) -> Timing:
    """An excluded or faulty trial is marked as not to `use`: it was still shown."""
    session = source.session
    protocol = session.manifest["protocol"]
    shown = [t for t in session.trials if {*_SHOWN, "onset_s", "offset_s"} <= t.keys()]
    if not shown and protocol.get("experiment") != "tectum":
        raise UnrelatedInputError(f"{source.path} is not a session of the tectum protocol.")
    usable = {trial["trial"] for trial in source.trials()}
    rows = [
        {key: t[key] for key in _SHOWN}
        | {"start_s": t["onset_s"], "end_s": t["offset_s"] or t["end_s"] or session.duration_s}
        | {"use": t["trial"] in usable}
        for t in shown
        if t["onset_s"] is not None
    ]
    volumes_s = _pulses_s(source)[:: pulses_per_volume or protocol.get("pulses_per_volume", 1)]
    if not usable or len(volumes_s) < 2:
        raise InputError(f"{source.path} has no finished epoch with frame pulses. Choose another.")
    source.quality["volumes_pulsed"] = len(volumes_s)
    path = str(source.path) if session.simulated else None
    return Timing(source.name, pd.DataFrame(rows), volumes_s, path)
