"""Voltage files: WAV, NWB, and the formats that neo reads."""

from hardware._recordings._open import is_recording, open_recording
from hardware._recordings._recording import FileChannel, Recording, Sweep, choose_channels

__all__ = ["FileChannel", "Recording", "Sweep", "choose_channels", "is_recording", "open_recording"]
