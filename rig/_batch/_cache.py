"""Keeps each finished input's result, so that it is not worked out twice.

Results are pickles, so they stay in the user's own folder and never travel with a report.
"""

import hashlib
import os
import pickle
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import analysis
import hardware
from analysis import InputError
from rig._files import home, write_whole

_MOST_BYTES = 2_000_000_000
_KEEP_S = 90 * 86400
_HASHED_BYTES = 4_000_000


def fingerprint(paths: Iterable[Path], *recipe: object) -> str:
    """Changes with the inputs, the parameters in `recipe`, and the program itself."""
    digest = hashlib.sha256(repr((_program(), recipe)).encode())
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            with suppress(OSError):
                if file.is_file():
                    digest.update(repr(_stamp(file)).encode())
        # Some file systems keep times only to 2 s, which a quick edit of a table can fit in.
        with suppress(OSError):
            if path.is_file() and path.stat().st_size <= _HASHED_BYTES:
                digest.update(path.read_bytes())
    return digest.hexdigest()


def load_cached(key: str) -> Any:
    """None if there is no sound result."""
    file = _folder() / key
    try:
        result = pickle.loads(file.read_bytes())
        os.utime(file)
    except Exception:  # A damaged pickle can raise anything, and only costs the time to redo it.
        return None
    return result


def store_cached(key: str, result: Any) -> None:
    with suppress(InputError):
        write_whole(_folder() / key, pickle.dumps(result))


def prune_cache() -> None:
    """Removes the results that have gone unused longest."""
    with suppress(OSError):
        files = {file: file.stat() for file in _folder().iterdir()}
        total = 0
        for file in sorted(files, key=lambda file: -files[file].st_mtime):
            total += files[file].st_size
            if total > _MOST_BYTES or time.time() - files[file].st_mtime > _KEEP_S:
                file.unlink()


def _folder() -> Path:
    return home() / "cache" / "analysis"


def _stamp(file: Path) -> tuple[str, int, int]:
    status = file.stat()
    return str(file), status.st_size, status.st_mtime_ns


@cache
def _program() -> object:
    packages = [Path(package.__file__ or "").parent for package in (analysis, hardware)]
    packages.append(Path(__file__).parents[1])
    sources = [_stamp(file) for package in packages for file in sorted(package.rglob("*.py"))]
    versions = [metadata.version(name) for name in ("numpy", "pandas", "scipy", "neo")]
    return hashlib.sha256(repr((sources, versions)).encode()).hexdigest()
