"""Voltage files: WAV, Spike2, NWB, arrays, headerless samples, and the formats that neo reads."""

from typing import TYPE_CHECKING

from analysis._door import door
from hardware._recordings._open import is_recording, marks_of, open_recording, read_sorted
from hardware._recordings._recording import (
    FileChannel,
    Recording,
    SampleFormat,
    Sweep,
    choose_channels,
    find_channels,
)
from hardware._recordings._together import SharedSweep, shared_sweeps
from hardware._recordings._units import SortedRecording

if TYPE_CHECKING:
    from hardware._recordings._neo import raw_readers
else:
    __getattr__ = door(__name__)


__all__ = [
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
