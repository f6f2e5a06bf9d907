"""Writing files that must appear whole or not at all."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis import InputError


@contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent`, to rename finished files out of. What is left is deleted.

    Not `tempfile`, whose folders are private to their owner. On Windows a file keeps that when
    it is renamed, so that nobody else in the lab could open it.
    """
    folder = parent / f".writing-{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_whole(path: Path, content: str | bytes, newline: str | None = None) -> None:
    """In one step, so that a failure leaves the file as it was. Raises InputError."""
    partial = path.with_name(f".writing-{secrets.token_hex(4)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            partial.write_text(content, encoding="utf-8", newline=newline)
        else:
            partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another.") from error
