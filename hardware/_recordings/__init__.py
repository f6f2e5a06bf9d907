"""Voltage files: WAV, Spike2, NWB, arrays, headerless samples, and the formats that neo reads."""

from hardware._recordings._open import is_recording, marks_of, open_recording, read_sorted
from hardware._recordings._recording import (
    SAMPLE_OPTIONS,
    FileChannel,
    Recording,
    SampleFormat,
    Sweep,
    choose_channels,
    find_channels,
)
from hardware._recordings._together import SharedSweep, shared_sweeps
from hardware._recordings._units import SortedRecording

__all__ = [
    "SAMPLE_OPTIONS",
    "FileChannel",
    "Recording",
    "SampleFormat",
    "SharedSweep",
    "SortedRecording",
    "Sweep",
    "choose_channels",
    "find_channels",
    "is_recording",
    "marks_of",
    "open_recording",
    "read_sorted",
    "shared_sweeps",
]
