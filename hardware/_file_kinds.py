"""What a file seems to be from its first bytes, whatever its name says."""

import codecs
import re
from pathlib import Path

from analysis import InputError

_HEAD_BYTES = 4096
# A kind, the pattern that its files start with, and how to speak of one.
_KINDS = (
    ("tiff", rb"II[*+]\0|MM\0[*+]", "a TIFF image"),
    ("hdf5", rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n", "an HDF5 file"),
    ("mat", rb"MATLAB \d", "a MATLAB file"),
    ("npy", rb"\x93NUMPY", "a NumPy array"),
    ("seq", rb"\xed\xfe\0\0", "a Norpix sequence"),
    ("avi", rb"RIFF....AVI ", "an AVI video"),
    ("mp4", rb"....(ftyp|moov|mdat|wide)", "an MP4 or QuickTime video"),
    ("mkv", rb"\x1aE\xdf\xa3", "a Matroska video"),
    ("picture", rb"\x89PNG|\xff\xd8\xff|BM....\0\0\0\0|P[256]\s|RIFF....WEBP", "a picture"),
    ("wav", rb"(RIFF|RF64|BW64)....WAVE", "a WAV file"),
    ("abf", rb"ABF[ 2]", "an Axon recording"),
    ("smr", rb"..\(C\) CED", "a Spike2 recording"),
    ("smrx", rb"S64", "a 64-bit Spike2 recording"),
    ("fmf", rb"\x03\0\0\0.\0\0\0(MONO|RAW|RGB|YUV)|ufmf", "a FlyMovieFormat video"),
    ("tdms", rb"TDSm", "a LabVIEW TDMS file"),
    ("nd2", rb"\xda\xce\xbe\x0a", "a Nikon ND2 file"),
    ("czi", rb"ZISRAWFILE", "a Zeiss CZI file"),
    ("dcimg", rb"DCIMG", "a Hamamatsu DCIMG file"),
    ("parquet", rb"PAR1|ARROW1", "a Parquet or Feather table"),
    ("pickle", rb"\x80[\x02-\x05][\x95c}\](N]", "a Python pickle, which could run code if opened"),
    ("zip", rb"PK\x03\x04", "a zip archive or an Office document"),
    ("office", rb"\xd0\xcf\x11\xe0", "an old Office document"),
    ("archive", rb"\x1f\x8b\x08|7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ", "a compressed archive"),
    ("pdf", rb"%PDF", "a PDF document"),
    (
        "pointer",
        rb"version https://git-lfs|(\.\./)*/?(\.git/)?annex/",
        "a Git link to a large file",
    ),
    ("page", rb"(?i:\s*<(!doctype html|html))", "a web page"),
)
_PHRASES = {kind: phrase for kind, _, phrase in _KINDS} | {
    "folder": "a folder",
    "empty": "empty",
    "text": "text",
    "binary": "binary data with no header that fishrig knows",
}


def kind_of(path: Path) -> str:
    """A kind from the table above, or `folder`, `empty`, `text` or `binary`."""
    if path.is_dir():
        return "folder"
    if not path.is_file():
        raise InputError(f"There is no file at {path}. Check the path.")
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Check its access, and close any program "
            "that has it open."
        ) from error
    for kind, pattern, _ in _KINDS:
        if re.match(pattern, head, re.DOTALL):
            return kind
    if not head:
        return "empty"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head[: len(head) // 2 * 2].decode("utf-16", "replace").encode()
    elif len(head) > 16 and not (any(head[:16:2]) and any(head[1:16:2])) and b"\0\0" not in head:
        head = head.replace(b"\0", b"")  # UTF-16 without its mark.
    return "binary" if re.search(rb"[\0-\x08\x0e-\x19]", head) else "text"


def seems(path: Path) -> str:
    """Such as "it seems to be a PDF document"."""
    kind = kind_of(path)
    return f"it {'is' if kind in ('empty', 'folder') else 'seems to be'} {_PHRASES[kind]}"
