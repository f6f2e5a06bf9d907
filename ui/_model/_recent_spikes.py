"""A cell's recent spikes, arranged for the window."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.spikes import TrainStatistics, intervals_s, pooled_statistics, time_observed_s
from rig._session import Rows, Session, between
from rig._trackers.spikes import SessionSpikes
from ui._model._filtered_voltage import FilteredTrace
from ui._model._trial_results import Trial, describe_factors, varied_factors

RASTER_ROWS = 15
RECENT_S = 60.0
_SEGMENT_S = 2.0
_LONGEST_ROW_S = 40.0
_WAVEFORMS, _WAVEFORMS_S = 40, 2.0
_BEFORE_S, _AFTER_S = 0.001, 0.002
_RATE_BINS, _RATE_TRIALS, _RATE_GROUPS = 25, 100, 6


class Raster(NamedTuple):
    by_trial: bool  # Otherwise its rows are stretches of the recording, named by their start.
    rows: range
    width_s: float
    time_s: Rows  # From the start of the spike's row.
    row: Rows
    burst: Rows


def raster(session: Session, cell: int, time_s: float) -> Raster:
    """The latest rows up to `time_s`."""
    voltage = SessionSpikes(session)
    by_trial = len(session.manifest.get("planned_trials") or ()) > 1
    if by_trial:
        begun = [trial for trial in session.trials if trial["start_s"] <= time_s][-RASTER_ROWS:]
        spans = {t["trial"]: (t["start_s"], t["end_s"] or time_s) for t in begun}
    else:
        last = int(time_s // _SEGMENT_S)
        numbers = range(max(last + 1 - RASTER_ROWS, 0), last + 1)
        spans = {int(n * _SEGMENT_S): (n * _SEGMENT_S, (n + 1) * _SEGMENT_S) for n in numbers}
    width_s = min(max((b - a for a, b in spans.values()), default=1.0), _LONGEST_ROW_S)
    parts = [np.empty((3, 0))]
    for row, (start_s, end_s) in spans.items():
        found = voltage.spikes(start_s, min(end_s, time_s, start_s + width_s))
        found = found[found["cell"] == cell]
        parts.append(
            np.array([found["time_s"] - start_s, np.full(len(found), row), found["burst"]])
        )
    step, first = 1 if by_trial else int(_SEGMENT_S), min(spans, default=1)
    times_s, rows, burst = np.concatenate(parts, axis=1)
    numbers = range(first, first + step * RASTER_ROWS, step)
    return Raster(by_trial, numbers, width_s, times_s, rows, burst > 0)


def waveforms(
    trace: FilteredTrace, channel: int, peaks_s: Rows, before_s: float, after_s: float
) -> tuple[Rows, Rows, Rows]:
    """Times from the peak (s), the filtered volts (events, samples), and which events are whole."""
    rate_hz = trace.voltage.rate_hz
    offsets = np.arange(-round(before_s * rate_hz), round(after_s * rate_hz) + 1)
    if not len(peaks_s):
        return offsets / rate_hz, np.empty((0, len(offsets))), np.empty(0, bool)
    times_s, volts = trace.between(channel, peaks_s[0] - 2 * before_s, peaks_s[-1] + 2 * after_s)
    peaks = np.searchsorted(times_s, peaks_s - 0.5 / rate_hz)
    whole = (peaks + offsets[0] >= 0) & (peaks + offsets[-1] < len(volts))
    return offsets / rate_hz, volts[peaks[whole, None] + offsets], whole


def latest_waveforms(trace: FilteredTrace, channel: int, time_s: float) -> tuple[Rows, Rows, Rows]:
    """Times from the peak (s), the filtered volts (spikes, samples), and which are in a burst."""
    spikes = trace.voltage.spikes(time_s - _WAVEFORMS_S, time_s)
    spikes = spikes[spikes["channel"] == channel][-_WAVEFORMS:]
    times_s, shapes, whole = waveforms(trace, channel, spikes["time_s"], _BEFORE_S, _AFTER_S)
    return times_s, shapes, spikes["burst"][whole]


def threshold_at(session: Session, channel: int, time_s: float) -> tuple[float, float] | None:
    """The signed threshold and the noise, in volts. Before the first is known, the first."""
    rows = session.array("thresholds")
    if len(rows):
        time_s = max(time_s, float(rows["time_s"][0]))
    recent = between(rows, time_s - 2.0, time_s)
    for row in recent[recent["channel"] == channel][-1:]:
        if math.isfinite(row["threshold_v"]):
            return float(row["threshold_v"]), float(row["noise_v"])
    return None


def recent_train(session: Session, cell: int, time_s: float) -> tuple[Rows, TrainStatistics]:
    """The cell's intervals in the last minute, none across a gap, and its statistics."""
    voltage = SessionSpikes(session)
    spikes = voltage.spikes(time_s - RECENT_S, time_s)
    times_s = spikes["time_s"][spikes["cell"] == cell]
    spans_s = voltage.observed_s(voltage.cells[cell], time_s - RECENT_S, time_s)
    parts = [times_s[(times_s >= start_s) & (times_s < end_s)] for start_s, end_s in spans_s]
    duration_s = max(sum(end_s - start_s for start_s, end_s in spans_s), 1e-3)
    return intervals_s(parts), pooled_statistics(parts, duration_s, voltage.settings.burst_isi_s)


def rates_in_trials(
    session: Session, trials: Sequence[Trial], cell: int
) -> tuple[Rows, dict[str, Rows]]:
    """Bin edges from a trial's start (s), and the mean rate (Hz) at each level of a factor."""
    voltage, trials = SessionSpikes(session), trials[-_RATE_TRIALS:]
    width_s = min((t["end_s"] - t["start_s"] for t in trials), default=1.0)
    edges_s = np.linspace(0, min(max(width_s, 1e-3), RECENT_S), _RATE_BINS + 1)
    counts: dict[str, Rows] = {}
    seen_s: dict[str, Rows] = {}
    factor = varied_factors(session)[:1]
    for trial in trials:
        bins_s, level = trial["start_s"] + edges_s, describe_factors(trial, factor)
        spikes = voltage.spikes(bins_s[0], bins_s[-1])
        spans_s = np.reshape(voltage.observed_s(voltage.cells[cell], *bins_s[[0, -1]]), (-1, 2))
        own = np.histogram(spikes["time_s"][spikes["cell"] == cell], bins_s)[0]
        counts[level] = own + counts.get(level, 0)
        seen_s[level] = np.diff(time_observed_s(spans_s, bins_s)) + seen_s.get(level, 0)
    return edges_s, {
        level: counts[level] / np.where(seen_s[level] > 0, seen_s[level], np.nan)
        for level in sorted(counts)[:_RATE_GROUPS]
    }
