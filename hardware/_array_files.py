"""The named arrays in an HDF5, MATLAB or NumPy file. Nothing pickled is ever loaded."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from analysis import InputError
from hardware._file_kinds import kind_of, seems

ARRAY_KINDS = ("hdf5", "mat", "npy")
_LARGEST_WHOLE_BYTES = 2_000_000_000
_HDF5_OWN_FILTERS = 256  # Filters with higher numbers come as plug-ins.
_LISTED = 8


@dataclass(frozen=True)
class ArrayFile:
    arrays: dict[str, Any] = field(default_factory=dict)  # By path. Each is read by slicing.
    notes: dict[str, dict[str, Any]] = field(default_factory=dict)  # Single values, by their owner.
    reversed: bool = False  # Its axes are in the opposite order to the writer's, as in MATLAB 7.3.

    def facts(self, name: str) -> dict[str, Any]:
        """The single values stored with an array, then those of each group around it."""
        found: dict[str, Any] = {}
        parts = name.split("/")
        for depth in range(len(parts), -1, -1):
            for key, value in self.notes.get("/".join(parts[:depth]), {}).items():
                found.setdefault(key, value)
        return found

    def unit(self, name: str) -> str:
        own = {key.casefold(): value for key, value in self.notes.get(name, {}).items()}
        return str(own.get("unit", own.get("units", "")))

    def contents(self) -> str:
        names = [f"{name} ({'×'.join(map(str, a.shape))})" for name, a in self.arrays.items()]
        more = f", and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
        return ", ".join(names[:_LISTED]) + more or "no array"

    def note(self, name: str, value: Any) -> None:
        owner, _, key = name.rpartition("/")
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        if isinstance(value, str | int | float):
            self.notes.setdefault(owner, {})[key] = value


def open_arrays(path: Path, resources: ExitStack) -> ArrayFile:
    """The arrays can be read until `resources` is closed."""
    kind = kind_of(path)
    try:
        if kind == "hdf5":
            return _hdf5(path, resources)
        if kind == "npy":
            return ArrayFile({path.stem: np.load(path, mmap_mode="r", allow_pickle=False)})
        if kind == "zip":
            return _zipped(path)
        return _matlab(path)
    except InputError:
        raise
    except Exception as error:  # Each parser has exceptions of its own.
        raise InputError(
            f"{path.name} cannot be opened, though {seems(path)} ({error}). If it was truncated, "
            "copy it again. If another program is writing it, close that."
        ) from error


def _zipped(path: Path) -> ArrayFile:
    file = ArrayFile()
    with np.load(path, allow_pickle=False) as archive:
        for name, array in archive.items():
            if array.size > 1:
                file.arrays[name] = array
            else:
                file.note(name, array)
    return file


def _hdf5(path: Path, resources: ExitStack) -> ArrayFile:
    import h5py

    root = resources.enter_context(h5py.File(path, "r"))
    file = ArrayFile(reversed=root.userblock_size == 512 and _starts(path, b"MATLAB"))

    def add(name: str, item: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping.
            return
        for key in item.attrs:
            try:
                file.note(f"{name}/{key}".lstrip("/"), item.attrs[key])
            except (OSError, TypeError):  # A type that h5py cannot read.
                continue
        if not isinstance(item, h5py.Dataset) or not item.size:
            return
        plan = item.id.get_create_plist()
        if any(plan.get_filter(i)[0] >= _HDF5_OWN_FILTERS for i in range(plan.get_nfilters())):
            import hdf5plugin  # noqa: F401
        if item.attrs.get("MATLAB_class") == b"char":
            file.note(name, "".join(map(chr, np.ravel(item[()])[:1000])))
        elif item.size == 1:
            file.note(name, item[()])
        else:
            file.arrays[name] = item

    add("", root)
    root.visititems(add)
    return file


def _starts(path: Path, text: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(text)) == text


def _matlab(path: Path) -> ArrayFile:
    import warnings

    from scipy.io import loadmat

    if path.stat().st_size > _LARGEST_WHOLE_BYTES:
        raise InputError(
            f"{path.name} is over 2 GB, and its format must be loaded whole. Save it from MATLAB "
            "with -v7.3, which may be of any size."
        )
    file = ArrayFile()

    def add(name: str, value: Any) -> None:
        if isinstance(value, dict):
            for key, item in value.items():
                if not key.startswith("__"):
                    add(f"{name}/{key}".lstrip("/"), item)
        elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            for index, item in enumerate(value if isinstance(value, list) else value.flat, 1):
                add(f"{name}/{index}", item)
        elif isinstance(value, np.ndarray) and value.size > 1:
            file.arrays[name] = value
        else:
            file.note(name, value)

    with warnings.catch_warnings(action="ignore"), path.open("rb") as source:
        add("", loadmat(source, simplify_cells=True))
    return file
