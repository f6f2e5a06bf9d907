"""Reads a session: finished, interrupted or still being recorded."""

import functools
import math
import mmap
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from rig._files import JsonLines, append_line, timestamp
from rig._session._animal import corrected, corrections
from rig._session._format import MANIFEST, dtype_of
from rig._session._manifest import read_manifest, read_object
from rig._session._trials import collect_trials

if TYPE_CHECKING:
    import pandas as pd

_STATUSES = ("complete", "stopped", "fault", "interrupted")


def open_session(path: str | os.PathLike[str]) -> "Session":
    """Opens a session folder. Streams stay on the disk until they are asked for."""
    return Session(Path(path))


class Session:
    """What was recorded. Events are as they stood at opening, or at the last `refresh`."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == MANIFEST and path.is_file() else path
        self.manifest = read_manifest(self.path)
        self._logs: dict[str, JsonLines] = {}
        self._layouts: dict[str, dict[str, Any]] = {}
        self._arrays: dict[str, NDArray[Any]] = {}
        self._trials: list[dict[str, Any]] | None = None
        self.streams = tuple(sorted(file.stem for file in self.path.glob("[!.]*.bin")))
        self.log("events")
        self._correct()

    @property
    def simulated(self) -> bool:
        return bool(self.manifest["simulated"])

    @property
    def finished(self) -> bool:
        """Whether its ending was recorded. If not, it is still running or it was killed."""
        return self._end is not None

    @property
    def status(self) -> str:
        """`complete`, `stopped`, `fault` or `interrupted`."""
        status = (self._end or {}).get("status")
        return status if status in _STATUSES else "interrupted"

    @property
    def duration_s(self) -> float:
        if self._end:
            return float(self._end["time_s"])
        times = [0.0, *(event["time_s"] for event in self.log("events")[-1:])]
        for rows in map(self.array, self.streams):
            if len(rows) and "time_s" in (rows.dtype.names or ()):
                times.append(float(rows["time_s"][-1]))
        return float(max(filter(math.isfinite, times)))

    @property
    def trials(self) -> list[dict[str, Any]]:
        """Each trial that began: its factors, result, times, status, faults and exclusion."""
        if self._trials is None:
            self._trials = collect_trials(self.log("events"), self.log("annotations"))
        return self._trials

    def refresh(self) -> None:
        """Takes in what has been written since."""
        for name, lines in self._logs.items():
            if lines.refresh() and name != "stimuli":
                self._trials = None
                if name == "annotations":
                    self._correct()

    def log(self, name: str) -> list[dict[str, Any]]:
        """The records of `events`, `annotations` or `stimuli`, oldest first."""
        if name not in self._logs:
            self._logs[name] = JsonLines(self.path / f"{name}.jsonl")
            self._logs[name].refresh()
        return self._logs[name].records

    def columns(self, name: str) -> dict[str, str]:
        """What each column of a stream means."""
        described = self._layout(name).get("columns")
        return dict(described) if isinstance(described, dict) else {}

    def array(self, name: str) -> NDArray[Any]:
        """All the whole rows of a stream, as a read-only structured array mapped from the disk."""
        file = _stream_file(self.path, name)
        known = self._arrays.get(name)
        try:
            dtype = dtype_of(self._layout(name)) if known is None else known.dtype
            rows = file.stat().st_size // dtype.itemsize
            if known is None or len(known) != rows:
                self._arrays[name] = _mapped(file, dtype, rows) if rows else np.empty(0, dtype)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"The stream {file} is damaged: {error}.") from error
        return self._arrays[name]

    def table(self, name: str) -> "pd.DataFrame":
        """A stream, or `trials`, in memory. An array column `x` becomes `x_0`, `x_1` and so on."""
        import pandas as pd

        if name == "trials":
            return pd.DataFrame(self.trials)
        return pd.DataFrame(flat_columns(self.array(name)))

    def add_note(self, text: str, time_s: float | None = None) -> None:
        """Adds a note, by default at the latest recorded time."""
        self._annotate({"type": "note", "text": text}, time_s)

    def exclude_trial(self, trial: int, excluded: bool = True, reason: str = "") -> None:
        """Leaves a trial out of readouts and analyses, or takes it back in. Both are logged."""
        self.refresh()
        if trial not in [known["trial"] for known in self.trials]:
            raise InputError(f"{self.path} has no trial {trial}.")
        self._annotate({"type": "exclude", "trial": trial, "excluded": excluded, "reason": reason})

    def correct_animal(self, fields: Mapping[str, str], reason: str = "") -> list[dict[str, Any]]:
        """Changes fields of `manifest["animal"]` by logging each change, and returns those records.

        An empty value clears its field. session.json keeps what was written at the rig.
        """
        self.refresh()
        records = [r | {"reason": reason} for r in corrections(self.manifest["animal"], fields)]
        for record in records:
            self._annotate(record)
        return records

    def _correct(self) -> None:
        self.manifest["animal"] = corrected(self.manifest["animal"], self.log("annotations"))

    @property
    def _end(self) -> dict[str, Any] | None:
        events = self.log("events")
        return events[-1] if events and events[-1]["type"] == "end" else None

    def _annotate(self, record: dict[str, Any], time_s: float | None = None) -> None:
        when = {"time_s": self.duration_s if time_s is None else time_s, "written": timestamp()}
        append_line(self.path / "annotations.jsonl", record | when)
        self.refresh()

    def _layout(self, name: str) -> dict[str, Any]:
        if name not in self.streams:
            has = ", ".join(self.streams) or "none"
            raise InputError(f"{self.path} has no stream '{name}'. It has: {has}.")
        if name not in self._layouts:
            self._layouts[name] = read_object(self.path / f"{name}.json")
        return self._layouts[name]


@functools.lru_cache(256)  # The window asks at every frame, and joining paths is slow.
def _stream_file(folder: Path, name: str) -> Path:
    return folder / f"{name}.bin"


def _mapped(file: Path, dtype: np.dtype[Any], rows: int) -> NDArray[Any]:
    with file.open("rb", buffering=0) as opened:
        pages = mmap.mmap(opened.fileno(), rows * dtype.itemsize, access=mmap.ACCESS_READ)
    return np.frombuffer(pages, dtype)


def flat_columns(rows: NDArray[Any]) -> dict[str, NDArray[Any]]:
    columns = {}
    for name in rows.dtype.names or ():
        if rows[name].ndim == 1:
            columns[name] = rows[name]
        else:
            columns |= {f"{name}_{i}": column for i, column in enumerate(rows[name].T)}
    return columns


def damaged_lines(session: Session) -> int:
    """How many lines of the logs read so far had to be passed over."""
    return sum(lines.damaged for lines in session._logs.values())
