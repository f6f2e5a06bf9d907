"""Reads the files that Stytra saves: ID_metadata.json, ID_behavior_log.* and ID_stimulus_log.*."""

import glob
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from rig._files import Warn, read_text
from rig._files.tables import Column, read_table
from rig._stytra._eyes import EYE_COLUMNS, eyes_from

Log = dict[str, NDArray[np.float64]]

_TRACKED = {"tail": ("tail_sum",), "eyes": ("th_e0", "th_e1")}
_FORMATS = (".hdf5", ".h5", ".csv", ".json", ".feather")
_ONLY = "Logs of a head-restrained tail go to `analyze omr`, and of eyes to `analyze okr`."
_FILE = re.compile(r"(.+)_(metadata|(?:behavior|stimulus|estimator)_log)\.\w+")
_MAX_JSON_BYTES = 200_000_000
_MAX_LOG_BYTES = 4_000_000_000


@dataclass(frozen=True)
class StytraSession:
    """All its times count from the first frame, which Stytra's own clock put at `first_s`."""

    metadata: dict[str, Any]
    first_s: float
    time_s: NDArray[np.float64]
    tail_sum_rad: NDArray[np.float64]
    segments_rad: NDArray[np.float64]
    """(frames, segments): the direction of each segment. It may have no columns."""
    stimulus: Log
    """The numeric columns of the stimulus log, with `t`; empty if there is none."""
    tracked: tuple[str, ...] = ("tail",)
    """Without a tail, its angle is NaN."""
    eyes: Log = field(default_factory=dict)
    """Columns of our `eyes` stream, if they were tracked."""

    def entry(self, *keys: str) -> Any:
        value: Any = self.metadata
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    @property
    def simulated(self) -> bool:
        return self.entry("general", "simulated") is True


def session_id(path: Path) -> str | None:
    """The ID that starts the name of one of Stytra's files."""
    match = _FILE.fullmatch(path.name)
    return match[1] if match and path.suffix.lower() in _FORMATS else None


def sessions_in(folder: Path) -> list[str]:
    return sorted({name for file in folder.glob("*_behavior_log.*") if (name := session_id(file))})


def behaviour_log(path: Path) -> Path | None:
    """The one file that stands for the Stytra session that `path` belongs to, if any."""
    name = session_id(path)
    return _log_file(path.parent, name, "behavior") if name else None


def is_stytra(path: Path) -> bool:
    return path == behaviour_log(path)


def files_beside(path: Path) -> list[Path]:
    """The files that share a Stytra file's ID."""
    name = session_id(path)
    return sorted(path.parent.glob(f"{glob.escape(name)}_*")) if name else []


def read_stytra(path: Path, warn: Warn, needs: str | None = "tail") -> StytraSession:
    """`path` is a folder with one session, or any file of a session. With no `needs`, either the
    tail or the eyes will do."""
    folder, names = (
        (path, sessions_in(path)) if path.is_dir() else (path.parent, [session_id(path)])
    )
    if len(names) > 1:
        raise InputError(
            f"{folder} holds {len(names)} Stytra sessions. Name one by its file, such as "
            f"{names[0]}_metadata.json."
        )
    name = names[0] if names else None
    if not name or not (file := _log_file(folder, name, "behavior")):
        raise InputError(
            f"{path} has no behavior_log, so nothing was tracked. Copy the whole folder."
        )
    log = _read_log(file, ("t", *_TRACKED.get(needs or "", ())), warn)
    if not (tracked := tuple(name for name, keys in _TRACKED.items() if log.keys() >= {*keys})):
        raise InputError(f"{file} has no column tail_sum or th_e0. {_ONLY}")
    timed = np.isfinite(log["t"])
    if timed.sum() < 2:
        raise InputError(f"{file} has fewer than two frames. Check that it was saved in full.")
    if not timed.all():
        warn(f"{file.name}: {(~timed).sum()} rows have no time and were left out.")
    time_s = rising_times(log["t"][timed], file, warn)
    thetas = sorted((c for c in log if re.fullmatch(r"theta_\d+", c)), key=lambda c: int(c[6:]))
    tail_sum = log.get("tail_sum", np.full(len(timed), np.nan))[timed]
    return StytraSession(
        metadata=_metadata(folder, name, warn),
        first_s=float(time_s[0]),
        time_s=time_s - time_s[0],
        tail_sum_rad=np.where(np.isfinite(tail_sum), tail_sum, np.nan),
        segments_rad=np.array([log[c][timed] for c in thetas]).reshape(-1, len(time_s)).T,
        stimulus=_stimulus(_log_file(folder, name, "stimulus"), float(time_s[0]), warn),
        tracked=tracked,
        eyes=eyes_from({name: log[name][timed] for name in log}) if "eyes" in tracked else {},
    )


def _log_file(folder: Path, name: str, kind: str) -> Path | None:
    return _find(folder, f"{name}_{kind}_log", _FORMATS)


def _find(folder: Path, stem: str, suffixes: tuple[str, ...]) -> Path | None:
    files = (folder / f"{stem}{end}" for suffix in suffixes for end in (suffix, suffix.upper()))
    return next((file for file in files if file.is_file()), None)


def _metadata(folder: Path, name: str, warn: Warn) -> dict[str, Any]:
    if not (file := _find(folder, f"{name}_metadata", (".json",))):
        warn(f"{name}_metadata.json is missing, so the animal and the protocol are unknown.")
        return {}
    return _json_object(file, warn)


def _json_object(file: Path, warn: Warn) -> dict[str, Any]:
    text = read_text(file, max_bytes=_MAX_JSON_BYTES, warn=warn)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON: {error}. Restore it from a copy.") from None
    if not isinstance(content, dict):
        raise InputError(f"{file} is not one of Stytra's files. Restore it from a copy.")
    return content


def _stimulus(file: Path | None, first_s: float, warn: Warn) -> Log:
    try:
        log = _read_log(file, ("t",), warn) if file else {}
    except InputError as error:
        warn(f"The stimulus log was left out. {error}")
        return {}
    if not log:
        return {}
    order = np.argsort(log["t"], kind="stable")[: np.isfinite(log["t"]).sum()]
    return {name: values[order] - first_s * (name == "t") for name, values in log.items()}


def rising_times(times: NDArray[np.float64], file: Path, warn: Warn) -> NDArray[np.float64]:
    """Programs stamp frames with the wall clock, which on Windows repeats and can step back."""
    later = np.r_[True, times[1:] > np.maximum.accumulate(times)[:-1]]
    if later.all():
        return times
    rows = np.flatnonzero(later)
    if len(rows) < 2:
        raise InputError(f"{file}: its times never rise. Restore it from a copy.")
    warn(f"{file.name}: {(~later).sum()} times did not rise, and were spread between the others.")
    past_end_s = times[rows[-1]] + np.ptp(times[rows]) / rows[-1] * (len(times) - rows[-1])
    known = np.r_[rows, len(times)], np.r_[times[rows], past_end_s]
    return np.asarray(np.interp(np.arange(len(times)), *known))


def _read_log(file: Path, needed: tuple[str, ...], warn: Warn) -> Log:
    if file.stat().st_size > _MAX_LOG_BYTES:
        raise InputError(f"{file} is over the limit of {_MAX_LOG_BYTES / 1e9:g} GB. Split it.")
    try:
        if file.suffix.lower() in (".hdf5", ".h5"):
            log = _read_hdf5(file)
        else:
            frame = _read_frame(file, needed, warn).infer_objects()
            numeric = frame.select_dtypes(["number", "bool"])
            log = {str(name): numeric[name].to_numpy(float) for name in numeric}
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{file} needs a library that is not installed: {error}") from None
    except (OSError, LookupError, TypeError, ValueError, RuntimeError, AttributeError) as error:
        raise InputError(f"{file} is damaged ({error}). Restore it from a copy.") from None
    if missing := [name for name in needed if name not in log]:
        raise InputError(f"{file} has no column {missing[0]}. {_ONLY}")
    return log


def _read_frame(file: Path, needed: tuple[str, ...], warn: Warn) -> Any:
    import pandas as pd

    if file.suffix.lower() == ".feather":
        return pd.read_feather(file)
    if file.suffix.lower() == ".json":
        return pd.DataFrame(_json_object(file, warn))
    with suppress(ValueError, KeyError):
        frame = pd.read_csv(file, sep=";", low_memory=False)
        frame = frame.drop(columns="Unnamed: 0")
        named = all(re.fullmatch(r"\w+", name) for name in frame) and set(needed) <= set(frame)
        numeric = all(dtype.kind in "fib" for dtype in frame.dtypes)
        if named and numeric and len(frame) and frame["t"].notna().all():
            return frame
    # It is no longer as Stytra wrote it. The general reader copes, or says which line is wrong.
    columns = [Column(name, blank=True) for name in needed]
    others = ("tail_sum", *EYE_COLUMNS, *(f"theta_{i:02}" for i in range(100)))
    columns += [Column(name, required=False, blank=True) for name in others if name not in needed]
    return read_table(file, columns, warn=warn, others=True)


def _read_hdf5(file: Path) -> Log:
    """pandas's "fixed" layout, read directly: pandas itself would unpickle what the file holds."""
    import h5py
    import hdf5plugin  # noqa: F401  Registers Blosc, with which Stytra compresses.

    log: Log = {}
    with h5py.File(file, "r") as store:
        group = store["data"] if "data" in store else store[list(store)[0]]  # noqa: RUF015
        for block in range(int(group.attrs["nblocks"])):
            values = group[f"block{block}_values"]
            if values.dtype.kind in "fiub" and values.ndim == 2:
                if values.size * 8 > _MAX_LOG_BYTES:
                    raise ValueError(f"it unpacks to over {_MAX_LOG_BYTES / 1e9:g} GB")
                columns = values[()].T if values.attrs.get("transposed") else values[()]
                names = [name.decode(errors="replace") for name in group[f"block{block}_items"]]
                log |= dict(zip(names, np.asarray(columns, float), strict=True))
    if len({len(values) for values in log.values()}) > 1:
        raise ValueError("its columns differ in length")
    return log
