"""Each cell's spikes, from a recording: its sorted units, or those detected in its waveform."""

import numpy as np

from analysis import InputError
from analysis.spikes import SpikeDetector, SpikeSettings
from hardware._daqs import FileDaq
from hardware._recordings import SampleFormat, find_channels, marks_of, open_recording
from rig._analyze import Source
from rig._studies.focus._spike_trains import Span, Train, cut


def trains_in_file(source: Source, channel: str | None, form: SampleFormat) -> list[Train]:
    """A file's sorted units, or the unit or event channel that is named. A waveform wins a tie."""
    recording = open_recording(source.path, form)
    marked, waveforms = marks_of(recording), [waveform.name for waveform in recording.channels]
    chosen = marked.units
    marks = {name: times_s for name, times_s in (marked.events | chosen).items() if len(times_s)}
    if channel is not None and find_channels(waveforms, channel):
        chosen = {}
    elif channel is not None and marks:
        names = list(marks)
        places = (
            None
            if channel.strip().isdigit() and channel not in marks
            else find_channels(names, channel)
        )
        if not places:
            listed = ", ".join([*waveforms, *names])
            raise InputError(f"{source.name} has no channel {channel!r}. Choose from: {listed}.")
        chosen = {names[place]: marks[names[place]] for place in places}
    if marks and not (chosen or waveforms):
        raise InputError(
            f"{source.name} has no waveform. Choose the channel that holds the spike times with "
            f"--channel: {', '.join(marks)}."
        )
    if not chosen:
        if marks and channel is None and len(waveforms) == 1:
            source.warn(
                f"{source.name}: spikes are detected in {waveforms[0]}. If they are marked, "
                f"choose their channel with --channel: {', '.join(marks)}."
            )
        return _detected(source, FileDaq(source.path, channel, 1.0, form), named=bool(channel))
    trains = []
    for name, times_s in chosen.items():
        spans: list[Span] = [(start_s, end_s, None) for start_s, end_s in marked.spans_of(times_s)]
        trains.append(Train(name, cut(times_s, spans, keep_all=True)))
    return trains


def _detected(source: Source, daq: FileDaq, named: bool) -> list[Train]:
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
    if len(names) == 1 and source.path.suffix.lower() == ".wav" and not named:
        names = [source.path.stem]  # WAV has no names of its own.
    return [
        Train(name, cut(np.array([s.sample / info.rate_hz for s in found if s.cell == i]), spans))
        for i, name in enumerate(names)
    ]
