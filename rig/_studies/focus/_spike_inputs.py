"""Each cell's spikes, from a session, a table or a recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from analysis import InputError
from analysis.spikes import SpikeDetector, SpikeSettings, Stretch, Times, TrainSettings
from hardware._daqs import FileDaq
from hardware._recordings import open_recording, raw_readers, read_sorted
from rig._analyze import Source
from rig._engine import summarise
from rig._files.tables import Column, UnrelatedInputError
from rig._trackers.spikes import SessionSpikes

Span = tuple[float, float, str | None]  # Start, end and condition.

_MOST_CELLS = 5000
_COLUMNS = (
    Column("time_s", blank=True, minimum=-1e10, maximum=1e10),
    Column("cell", "text", required=False, blank=True),
    *(Column(n, "text", required=False, blank=True) for n in ("trial", "direction", "speed_cm_s")),
)


class SpikeAnalysisSettings(TrainSettings):
    channel: str | None = None
    """In a recording: the one unit or event channel to use, or a waveform to detect spikes in."""
    duration_s: float | None = Field(None, gt=0, le=1e7)
    """For a table: how long the recording, or each trial, ran from time 0. If left out, the rate
    of a recording is 1/mean(ISI), and trials last from the earliest spike or 0 to the latest."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """Level at which the rescaling test rejects a Poisson process."""
    figure_cells: int = Field(12, ge=0, le=60)
    """How many cells get panels of their own. The tables have all of them."""


@dataclass(frozen=True)
class Train:
    cell: str
    stretches: list[Stretch]
    timed: bool = True
    kind: str | None = None  # ON, OFF or unclear, where steps in the field tested it.


def read_trains(source: Source, settings: SpikeAnalysisSettings) -> list[Train]:
    if source.is_session:
        return _from_session(source)
    if source.is_table:
        return _from_table(source, settings.duration_s)
    marked = _from_marks(source, settings.channel) if raw_readers(source.path) else []
    return marked or _from_voltage(source, settings.channel)


def _from_marks(source: Source, channel: str | None) -> list[Train]:
    """A file's sorted units, or the unit or event channel that is named. A waveform wins a tie."""
    recording = read_sorted(source.path)
    waveforms = [waveform.name for waveform in open_recording(source.path).channels]
    chosen, marks = recording.units, recording.events | recording.units
    if channel is not None:
        chosen = {channel: marks[channel]} if channel in marks.keys() - waveforms else {}
    if marks and not (chosen or waveforms):
        raise InputError(
            f"{source.name} has no waveform. Choose the channel that holds the spike times with "
            f"--channel: {', '.join(marks)}."
        )
    spans: list[Span] = [(start_s, end_s, None) for start_s, end_s in recording.spans_s]
    return [Train(name, _cut(times_s, spans, keep_all=True)) for name, times_s in chosen.items()]


def _cut(times_s: Times, spans: list[Span], keep_all: bool = False) -> list[Stretch]:
    """With `keep_all`, a span grows to take in the spikes between it and the next."""
    starts_s, ends_s = (np.array([span[side] for span in spans]) for side in (0, 1))
    lows, highs = np.searchsorted(times_s, starts_s), np.searchsorted(times_s, ends_s)
    if keep_all:
        lows[0], highs = 0, np.append(lows[1:], len(times_s))
    stretches = []
    for (start_s, end_s, condition), low, high in zip(spans, lows, highs, strict=True):
        own = times_s[low:high]
        start_s, end_s = own.min(initial=start_s), own.max(initial=end_s)
        stretches.append(Stretch(own - start_s, float(end_s - start_s), condition))
    return stretches


def _from_session(source: Source) -> list[Train]:
    session = source.session
    if "spikes" not in session.streams:
        raise UnrelatedInputError(f"{source.name} has no spikes: it was run with no electrode.")
    voltage = SessionSpikes(session)
    experiment = session.manifest["protocol"].get("experiment")
    trials = source.trials() if session.trials else []
    spans: list[Span]
    if trials and experiment != "baseline":
        events = session.log("events")
        factors = {e["trial"]: e.get("factors", {}) for e in events if e["type"] == "trial_start"}
        spans = [
            (trial.get("looming_start_s") or trial["start_s"], trial["end_s"], _label(own))
            for trial in trials
            for own in [factors[trial["trial"]]]
        ]
    elif experiment == "baseline" or not session.trials:
        # With no stimulus, whatever was recorded is good: a trial cut short, or around a gap.
        kept = [
            (t["start_s"], min(t["start_s"] + t["duration_s"], t["end_s"] or np.inf))
            for t in session.trials
            if not t["excluded"]
        ]
        spans = [
            (max(start_s, from_s), min(end_s, to_s), None)
            for from_s, to_s in (kept if session.trials else [(-np.inf, np.inf)])
            for start_s, end_s in voltage.spans_s()
            if max(start_s, from_s) < min(end_s, to_s)
        ]
        if session.trials:
            source.quality["trials_used"] = len(kept)
    else:
        spans = []
    if not spans:
        raise InputError(f"{source.name} has no usable trial: all are excluded, cut or faulty.")
    for message in summarise(session)["warnings"]:
        source.warn(f"{source.name}: {message}")
    last = trials[-1].get("cells") if trials and experiment == "on-off" else None
    kinds = {cell["cell"]: cell["type"] for cell in last or ()}
    return [
        Train(name, _cut(times_s, spans), kind=kinds.get(name))
        for name, times_s in voltage.spike_trains().items()
    ]


def _label(factors: dict[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in factors.items()) or "all trials"


def _from_table(source: Source, duration_s: float | None) -> list[Train]:
    frame = source.table(_COLUMNS)
    if "cell" not in frame:
        frame["cell"] = source.path.stem
    if nameless := int((frame["cell"] == "").sum()):
        source.warn(f"{source.name}: {nameless} rows name no cell, and are left out.")
        frame = frame[frame["cell"] != ""]
    if not frame["time_s"].notna().any():
        raise InputError(f"{source.name} has no spike times. Give one time_s in each row.")
    if frame["cell"].nunique() > _MOST_CELLS:
        raise InputError(f"{source.name} has over {_MOST_CELLS} cells. Check its cell column.")
    if duration_s is not None and not frame["time_s"].dropna().between(0, duration_s).all():
        raise InputError(
            f"{source.name} has spikes outside 0 to duration_s = {duration_s:g}. Correct either."
        )
    by_trial = "trial" in frame
    factors = [name for name in ("direction", "speed_cm_s") if name in frame and by_trial]
    keys = ["cell", *factors, *["trial"] * by_trial]
    if repeated := int(frame.dropna().duplicated([*keys, "time_s"]).sum()):
        source.warn(
            f"{source.name}: {repeated} spikes repeat a time of their cell, and are counted as "
            "given. If they are other cells or trials, add a cell or trial column."
        )
    spiking = frame.groupby(keys)["time_s"].transform("count") > 0
    if blank := int((frame["time_s"].isna() & spiking).sum()):
        source.warn(f"{source.name}: {blank} rows among the spikes have no time, and are left out.")
    frame = frame.assign(everything=0)
    cells: dict[str, list[Stretch]] = {name: [] for name in frame["cell"].unique()}
    for (_, *levels), condition in frame.groupby(["everything", *factors], sort=False):
        all_s = condition["time_s"].dropna().to_numpy()
        label = _label(dict(zip(factors, levels, strict=True)))
        trial: Span = (all_s.min(initial=0.0), duration_s or all_s.max(initial=0.0), label)
        for (cell, *_), rows in condition.groupby(keys, sort=False)["time_s"]:
            times_s = np.sort(rows.dropna().to_numpy())
            whole: Span = (0.0, duration_s or 0.0, None)
            if duration_s is None and len(times_s):
                whole = (times_s[0], times_s[-1], None)
            cells[cell] += _cut(times_s, [trial if by_trial else whole], keep_all=True)
    return [Train(name, parts, by_trial or duration_s is not None) for name, parts in cells.items()]


def _from_voltage(source: Source, channel: str | None) -> list[Train]:
    daq = FileDaq(source.path, channel, block_s=1.0)
    info = daq.open()
    names, ranges_v = [c.name for c in info.channels], [c.range_v for c in info.channels]
    detector = SpikeDetector(SpikeSettings(), info.rate_hz, names, ranges_v)
    found = []
    sweeps: list[list[int]] = []
    for block in daq.blocks():
        found += detector.process(block.volts, block.first_sample)
        if not sweeps or sweeps[-1][1] != block.first_sample:
            sweeps.append([block.first_sample, block.first_sample])
        sweeps[-1][1] += block.volts.shape[1]
    found += detector.flush()
    source.quality["samples"] = sum(end - start for start, end in sweeps)
    problems = [p for c in range(len(names)) for p in detector.quality(c).problems().values()]
    for message in [*info.details["warnings"], *problems]:
        source.warn(f"{source.name}: {message}")
    spans: list[Span] = [(start / info.rate_hz, end / info.rate_hz, None) for start, end in sweeps]
    if len(names) == 1 and source.path.suffix.lower() == ".wav" and channel is None:
        names = [source.path.stem]  # WAV has no names of its own.
    return [
        Train(name, _cut(np.array([s.sample / info.rate_hz for s in found if s.cell == i]), spans))
        for i, name in enumerate(names)
    ]
