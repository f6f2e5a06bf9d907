"""Picks the reader for a voltage file."""

from pathlib import Path

from analysis._errors import InputError
from hardware._recordings._neo import WHOLE_FILE_READERS, NeoRecording, WholeRecording, raw_readers
from hardware._recordings._nwb import NwbRecording
from hardware._recordings._recording import Recording
from hardware._recordings._wav import WavRecording

_WAV = (".wav", ".wave", ".rf64")


def is_recording(path: Path) -> bool:
    """Whether this file, or one in this folder, is named as a voltage format."""
    if path.suffix.lower() in (*_WAV, ".nwb", *WHOLE_FILE_READERS) and not path.is_dir():
        return True
    return bool(raw_readers(path))


def open_recording(path: Path) -> Recording:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.is_dir():
        return NeoRecording(path)
    try:
        if not path.stat().st_size:
            raise InputError(f"{path.name} is empty, so it was truncated. Copy it again.")
        if path.suffix.lower() in _WAV:
            return WavRecording(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its access.") from error
    if path.suffix.lower() == ".nwb":
        return NwbRecording(path)
    return WholeRecording(path) if path.suffix.lower() in WHOLE_FILE_READERS else NeoRecording(path)
