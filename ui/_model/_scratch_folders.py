"""Folders for previews and unsaved replays, and how one of them is kept."""

import contextlib
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from analysis import InputError
from rig._files import home
from rig._session import MANIFEST

_ABANDONED_S = 7 * 86_400
_CHUNK_BYTES = 2**24


class Scratch:
    def __init__(self) -> None:
        self._root = home() / ".scratch"
        self._made: list[Path] = []
        with contextlib.suppress(OSError):  # What a window that was killed left behind.
            for folder in self._root.iterdir():
                if time.time() - folder.stat().st_mtime > _ABANDONED_S:
                    shutil.rmtree(folder, ignore_errors=True)

    def new(self) -> Path:
        """A folder that stays until `tidy` has seen something in it, and then not in use."""
        try:
            self._root.mkdir(parents=True, exist_ok=True)
            self._made.append(Path(tempfile.mkdtemp(dir=self._root)).resolve())
        except OSError as error:
            raise InputError(
                f"Cannot write in {self._root}: {error.strerror}. Set FISHRIG_HOME to a folder "
                "that you can write in."
            ) from error
        return self._made[-1]

    def holds(self, folder: Path) -> bool:
        return folder in self._made

    def tidy(self, in_use: set[Path], *, last: bool = False) -> None:
        """Windows cannot delete a file that is still mapped, so what is left is tried again."""
        for folder in set(self._made) - in_use:
            if last or not folder.is_dir() or any(folder.iterdir()):
                shutil.rmtree(folder, ignore_errors=True)
            if not folder.exists():
                self._made.remove(folder)


def copy_session(source: Path, folder: Path, progress: Callable[[float], object]) -> Path:
    """Copies into a new folder, the manifest last. If anything raises, nothing is left."""
    try:
        files = sorted(source.iterdir(), key=lambda file: file.name == MANIFEST)
        total, done = sum(file.stat().st_size for file in files), 0
        folder.mkdir(parents=True)
        try:
            for file in files:
                with file.open("rb") as old, (folder / file.name).open("xb") as new:
                    while chunk := old.read(_CHUNK_BYTES):
                        done += new.write(chunk)
                        progress(done / total)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    except OSError as error:
        raise InputError(f"Cannot save the session in {folder}: {error.strerror}.") from error
    return folder
