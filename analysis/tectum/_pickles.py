"""Reads the pickled .npy files that suite2p writes, without running anything they name.

Even NumPy's own constructors are unsafe on hostile input, since an object array can be built
on raw bytes. So every class or function in the file becomes an inert record of its arguments,
and arrays are rebuilt from those records afterwards, with numeric and text types only.
"""

import math
import pickle
import re
from pathlib import Path
from typing import Any

import numpy as np

from analysis._errors import InputError

MAX_BYTES = 2**31
_NUMPY = {"_reconstruct", "ndarray", "dtype", "scalar", "_frombuffer"}
_BUILTINS = {"set", "frozenset", "slice", "range", "complex", "bytes", "bytearray"}
# suite2p's options also hold dates, paths and devices. Nothing here needs them: they read as None.
_IGNORED = {"datetime", "pathlib", "collections", "zoneinfo", "pytz", "dateutil", "torch"}


class _Record:
    name = ""
    args: tuple[Any, ...] = ()
    state: Any = None

    def __init__(self, *args: Any) -> None:
        self.args = args

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __setitem__(self, key: Any, value: Any) -> None:
        """Lets a mapping of an ignored class be filled."""


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type[_Record]:
        package = module.partition(".")[0]
        if (package == "numpy" and name in _NUMPY) or (module, name) == ("_codecs", "encode"):
            return type("Record", (_Record,), {"name": name})
        if package in _IGNORED or (package in {"builtins", "__builtin__"} and name in _BUILTINS):
            return type("Record", (_Record,), {})
        raise pickle.UnpicklingError(
            f"it asks to call {module[:80]}.{name[:80]}, which is not data. Nothing was run"
        )


def _numbers(data: Any, dtype: _Record) -> Any:
    code, order = dtype.args[0], dtype.state[1]
    if not re.fullmatch(r"[<>|=][biufcSU][1-9]\d{0,5}", order + code):
        return None
    if isinstance(data, _Record):  # Protocol 2 spells bytes as encoded text, or as bytes().
        data = data.args[0] if data.args else b""
    return np.frombuffer(data.encode("latin1") if isinstance(data, str) else data, order + code)


def _rebuild(record: _Record, seen: dict[int, Any]) -> Any:
    if record.name == "scalar":
        values = _numbers(record.args[1], record.args[0])
        return None if values is None else values.item()
    if record.name == "_reconstruct":
        shape, dtype, fortran, data = record.state[-4:]
    elif record.name == "_frombuffer":
        data, dtype, shape, order = record.args[:4]
        fortran = order == "F"
    else:
        return None
    if isinstance(data, list):
        items = _plain(data, seen)
        return items if shape else items[0]
    values = _numbers(data, dtype)
    return None if values is None else values.reshape(shape, order="F" if fortran else "C")


def _plain(value: Any, seen: dict[int, Any]) -> Any:
    if not isinstance(value, _Record | dict | list | tuple):
        return value
    if id(value) not in seen:  # Shared parts are rebuilt once, however often they are named.
        if isinstance(value, _Record):
            seen[id(value)] = _rebuild(value, seen)
        elif isinstance(value, dict):
            seen[id(value)] = {key: _plain(item, seen) for key, item in value.items()}
        else:
            seen[id(value)] = [_plain(item, seen) for item in value]
    return seen[id(value)]


def read_npy(path: Path) -> Any:
    """A numeric array, memory-mapped; or pickled data as dicts, lists, numbers and arrays."""
    try:
        with path.open("rb") as file:
            formats: Any = np.lib.format
            old = formats.read_magic(file) == (1, 0)
            header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
            shape, _, dtype = header(file)
            if not dtype.hasobject:
                return np.load(path, mmap_mode="r" if math.prod(shape) else None)
            if path.stat().st_size > MAX_BYTES:
                raise ValueError(f"it is over the limit of {MAX_BYTES >> 30} GiB for a pickle")
            return _plain(_Unpickler(file, encoding="latin1").load(), {})
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Copy suite2p's whole output folder.") from None
    except Exception as error:  # A damaged pickle can raise nearly anything.
        raise InputError(
            f"{path} cannot be read: {error}. Copy it again, or run suite2p again."
        ) from None
