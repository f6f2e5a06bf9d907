"""Each cell's spikes, from a session, a table or a recording."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from analysis import InputError
from analysis.spikes import Spans, Stretch, TrainSettings, spans_within
from hardware._recordings import SampleFormat
from rig._analyze import Source
from rig._files.tables import UnrelatedInputError
from rig._studies.focus._readout import observed_in
from rig._studies.focus._spike_files import trains_in_file
from rig._studies.focus._spike_tables import trains_in_table
from rig._studies.focus._spike_trains import Span, Train, cut, label
from rig._trackers.spikes import SessionSpikes


class SpikeAnalysisSettings(SampleFormat, TrainSettings):
    channel: str | None = None
    """In a recording: the one unit or event channel to use, or a waveform to detect spikes in."""
    duration_s: float | None = Field(None, gt=0, le=1e7)
    """For a table: how long the recording, or each trial, ran from time 0. If left out, the rate
    of a recording is 1/mean(ISI), and trials last from the earliest spike or 0 to the latest."""
    alpha: float = Field(0.05, gt=0, lt=1)
    """Level at which the rescaling test rejects a Poisson process."""
    figure_cells: int = Field(12, ge=0, le=60)
    """How many cells get panels of their own. The tables have all of them."""


def read_trains(source: Source, settings: SpikeAnalysisSettings) -> list[Train]:
    if source.is_session:
        return _from_session(source)
    if source.is_table:
        return trains_in_table(source, settings.duration_s)
    return trains_in_file(source, settings.channel, settings)


def _from_session(source: Source) -> list[Train]:
    session = source.session
    if "spikes" not in session.streams:
        raise UnrelatedInputError(f"{source.name} has no spikes: it was run with no electrode.")
    voltage = SessionSpikes(session)
    experiment = session.manifest["protocol"].get("experiment")
    trials = source.trials() if session.trials else []
    spans: list[Span] = []
    steady = experiment == "baseline" or not session.trials
    if not steady:
        events = session.log("events")
        factors = {e["trial"]: e.get("factors", {}) for e in events if e["type"] == "trial_start"}
        spans = [
            (trial.get("looming_start_s") or trial["start_s"], trial["end_s"], label(own))
            for trial in trials
            for own in [factors[trial["trial"]]]
        ]
    elif session.trials:
        # With no stimulus, whatever was recorded is good, even of a trial that was cut short.
        spans = [
            (t["start_s"], min(t["start_s"] + t["duration_s"], t["end_s"] or np.inf), None)
            for t in (trials if source.partial else session.trials)
            if not t["excluded"]
        ]
        source.quality["trials_used"] = len(spans)
    else:
        spans = [(-np.inf, np.inf, None)]
    recorded_s = voltage.spans_s()
    if not any(len(spans_within(recorded_s, *span[:2])) for span in spans):
        raise InputError(f"{source.name} has no usable trial: all are excluded, cut or faulty.")
    last = trials[-1].get("cells") if trials and experiment == "on-off" else None
    kinds = {cell["cell"]: cell["type"] for cell in last or ()}
    trains = []
    for name, times_s in voltage.spike_trains().items():
        seen_s = voltage.observed_s(name)
        if steady:
            own: list[Span] = [
                (from_s, to_s, None)
                for span in spans
                for from_s, to_s in spans_within(seen_s, *span[:2]).tolist()
            ]
            stretches = cut(times_s, own) if own else [Stretch(np.empty(0), 0.0)]
        else:
            stretches = [
                _with_gaps(stretch, observed_in(trial, seen_s, *span[:2]), span)
                for stretch, trial, span in zip(cut(times_s, spans), trials, spans, strict=True)
            ]
        trains.append(Train(name, stretches, kind=kinds.get(name)))
    lost_s = sum(s.duration_s - s.closed_up().duration_s for t in trains for s in t.stretches)
    if lost_s >= 0.001:
        source.warn(
            f"{source.name}: {lost_s:.3g} s of the cells' trials were not observed, and are "
            "censored. The rest of each trial is used."
        )
    return trains


def _with_gaps(stretch: Stretch, seen_s: Spans, span: Span) -> Stretch:
    whole = seen_s.tolist() == [list(span[:2])]
    return stretch if whole else replace(stretch, observed_s=seen_s - span[0])
