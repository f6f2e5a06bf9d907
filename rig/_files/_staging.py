"""A place to write files that must appear whole or not at all."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
