"""Each cell's spikes, from a recording: its sorted units, or those detected in its waveform."""

from analysis import InputError
from hardware._daqs import FileDaq
from hardware._recordings import SampleFormat, find_channels, marks_of, open_recording
from rig._analyze import Source
from rig._studies.focus._spike_trains import Span, Train, cut
from rig._trackers.spikes import spikes_in_file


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
    found = spikes_in_file(daq)
    source.quality["samples"] = found.samples
    for message in found.warnings:
        source.warn(f"{source.name}: {message}")
    nameless = len(found.trains_s) == 1 and source.path.suffix.lower() == ".wav" and not named
    if not any(found.observed_s.values()):
        raise InputError(f"No part of {source.name} shows its spikes. {' '.join(found.warnings)}")
    return [
        Train(source.path.stem if nameless else name, cut(times_s, [*spans]))
        for name, times_s in found.trains_s.items()
        if (spans := [(start_s, end_s, None) for start_s, end_s in found.observed_s[name]])
    ]
