"""Voltage files: WAV, Spike2, NWB, arrays, headerless samples, and the formats that neo reads."""

from hardware._recordings._open import is_recording, marks_of, open_recording, read_sorted
from hardware._recordings._recording import (
    SAMPLE_OPTIONS,
    SampleFormat,
    choose_channels,
    find_channels,
)
from hardware._recordings._together import shared_sweeps

__all__ = [
    "SAMPLE_OPTIONS",
    "SampleFormat",
    "choose_channels",
    "find_channels",
    "is_recording",
    "marks_of",
    "open_recording",
    "read_sorted",
    "shared_sweeps",
]
