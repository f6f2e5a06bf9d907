"""Picks the reader for a voltage file: by what it holds, and failing that by its name."""

from contextlib import suppress
from pathlib import Path

from analysis._errors import InputError
from hardware._array_files import ARRAY_KINDS
from hardware._file_kinds import kind_of, seems
from hardware._recordings._arrays import ArrayRecording
from hardware._recordings._headerless import HeaderlessRecording
from hardware._recordings._neo import NeoRecording, WholeRecording, raw_readers, whole_file_reader
from hardware._recordings._nwb import NwbRecording
from hardware._recordings._recording import Recording, SampleFormat
from hardware._recordings._spike2 import Spike2Recording
from hardware._recordings._units import SortedRecording
from hardware._recordings._wav import WavRecording

_WAV = (".wav", ".wave", ".rf64")
_HEADERLESS = (".dat", ".bin", ".raw", ".pcm", ".i16", ".f32")


def is_recording(path: Path) -> bool:
    """Whether this file or folder is named as a voltage format. Arrays may hold anything, and so
    may bare samples."""
    if path.is_dir():
        return bool(raw_readers(path))
    named = (*_WAV, *_HEADERLESS, ".nwb", ".smr", ".abf", ".mat", ".npy", ".npz", ".h5", ".hdf5")
    return path.suffix.lower() in named or bool(whole_file_reader(path) or raw_readers(path))


def open_recording(path: Path, form: SampleFormat | None = None) -> Recording:
    """`form` gives what a file of arrays or of bare samples does not say."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    form, kind, suffix = form or SampleFormat(), kind_of(path), path.suffix.lower()
    if kind == "empty":
        raise InputError(f"{path.name} is empty, so it was truncated. Copy it again.")
    if form.dtype and kind in ("binary", "text"):
        return HeaderlessRecording(path, form)
    described = _self_described(path, kind)
    if described is not None:
        form.refuse(path)
        return described
    if kind in ARRAY_KINDS or suffix == ".npz":
        form.refuse(path, "dtype", "channels", "header_bytes")
        return ArrayRecording(path, form)
    if kind == "binary" and (suffix in _HEADERLESS or form.rate_hz):
        return HeaderlessRecording(path, form)
    raise InputError(
        f"{path.name} is not in a known format for voltage: {seems(path)}. Use WAV, Spike2 .smr, "
        "Axon .abf, MATLAB or another format that neo reads."
    )


def _self_described(path: Path, kind: str) -> Recording | None:
    suffix = path.suffix.lower()
    if kind == "smr" or suffix == ".smr":
        return Spike2Recording(path) if kind in ("smr", "binary") else None
    if kind == "wav" or (suffix in _WAV and kind != "folder"):
        return WavRecording(path)
    if suffix == ".nwb" and kind == "hdf5":
        return NwbRecording(path)
    if whole_file_reader(path):
        return WholeRecording(path)
    if kind not in ARRAY_KINDS:
        return NeoRecording(path) if raw_readers(path) else None
    if kind == "hdf5" and suffix != ".mat" and raw_readers(path):
        with suppress(InputError):  # It is then nobody's format, and plain arrays.
            return NeoRecording(path)
    return None


def read_sorted(path: Path | str) -> SortedRecording:
    """The sorted units and the event channels of a file. Most formats have none."""
    return marks_of(open_recording(Path(path)))


def marks_of(recording: Recording) -> SortedRecording:
    if isinstance(recording, Spike2Recording | ArrayRecording | NeoRecording):
        return recording.marks()
    return SortedRecording()
