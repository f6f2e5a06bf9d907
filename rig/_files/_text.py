"""The one place that decodes the text files people bring."""

import codecs
import locale
import logging
import re
import stat
import sys
from collections.abc import Callable
from pathlib import Path

from analysis import InputError

Warn = Callable[[str], None]

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Western text has its accents one or two at a time; other scripts read as cp1252 do not.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿŒœŠšŽžµ°±²³§©®«»€–—‘’“”„…·\xa0]|[^\x00-\x7f]{3}")


def log_warning(message: str) -> None:
    logging.getLogger("fishrig").warning(message)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content of an ordinary file, refused before it is read if it is too large."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            raise InputError(f"{path} is {kind}. Give the path of a file.")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path} is {status.st_size / 1e6:.3g} MB, over the limit of {max_bytes / 1e6:g} "
                "MB. Check that it is the right file, or split it."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Close any program that has it open, and "
            "check its permissions."
        ) from None


def read_text(
    path: Path,
    *,
    encoding: str | None = None,
    max_bytes: int = 10_000_000,
    warn: Warn = log_warning,
) -> str:
    """The file's text, with no byte-order mark and with "\\n" line ends.

    A byte-order mark decides the encoding, then `encoding`, then UTF-8 or UTF-16 if the file is
    valid in them. A Windows code page is assumed only where it is plausible, and `warn` is told.
    """
    raw = read_bytes(path, max_bytes)
    known = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding) or _utf16(raw)
    try:
        text = raw.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        guess = None if known else _code_page(raw)
        if guess is None:
            raise _undecodable(path, raw, error, known or "UTF-8") from None
        text = raw.decode(guess)
        warn(f"{path.name} is not UTF-8 and was read as {guess}. Check its accented letters.")
    except (LookupError, UnicodeError):
        raise InputError(
            f"{encoding!r} is not a text encoding. Use a name such as utf-8, cp1252 or gbk."
        ) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _utf16(raw: bytes) -> str | None:
    """Unmarked UTF-16 shows as a zero in every other byte of mostly ASCII text."""
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.35 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(raw: bytes) -> str | None:
    local = locale.getencoding().lower() if sys.platform == "win32" else "cp1252"
    try:
        text = raw.decode(local)
    except UnicodeDecodeError:
        return None
    if local == "cp1252" and (_NOT_WESTERN.search(text) or _UTF8_SEQUENCE.search(raw)):
        return None
    return local


def _undecodable(path: Path, raw: bytes, error: UnicodeDecodeError, tried: str) -> InputError:
    if tried == "UTF-8" and b"\0\0" in raw[:4096]:
        return InputError(f"{path} is not a text file. Check that it is the right file.")
    line = raw.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{path}, line {line}: byte 0x{raw[error.start]:02X} is not valid in the {tried} encoding. "
        'Save the file as UTF-8 (in Excel, "CSV UTF-8").'
    )


def storable(value: object) -> str:
    """Text without a NUL or half of a surrogate pair, neither of which HDF5 stores."""
    return str(value).replace("\0", "").encode(errors="replace").decode()
