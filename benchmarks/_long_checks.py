"""Whether a command was right about a session that repeats a short one."""

import json
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rig import Session

Facts = Iterator[tuple[str, Any, Any]]  # What it is, as found and as it should be.

_COUNTS = ("frames", "samples", "spikes", "display_frames", "trials", "bouts", "saccades")
_COUNTS += ("frames_dropped", "samples_dropped", "trials_used", "bout_count", "saccade_count")
# Means, which repeating leaves as they were.
_MEANS = {
    "looming": ("conditions", "focal_point_cm"),
    "spikes": ("cells", "rate_hz"),
    "okr": ("conditions", "gain"),
    "swim": ("fish", "bout_distance_mm"),
}


def mistakes(
    step: str, session: Session, result: dict[str, Any], short: dict[str, Any], copies: int
) -> list[str]:
    if step in EXPORTS:
        facts = EXPORTS[step](session, [Path(file) for file in result["files"]])
    elif step == "window":
        facts = iter([("the end", result["end_s"], session.duration_s)])
    else:
        facts = _results(step, result, short, copies)
    return [
        f"{what} is {found}, not {right}."
        for what, found, right in facts
        if not math.isclose(found, right, rel_tol=1e-9)
    ]


def _results(step: str, result: dict[str, Any], short: dict[str, Any], copies: int) -> Facts:
    long, once = ((r | r["inputs"][0] if "inputs" in r else r) for r in (result, short))
    for key in once.keys() & _COUNTS:
        found, each = (len(r[key]) if isinstance(r[key], list) else r[key] for r in (long, once))
        yield key, found, copies * each
    if step in _MEANS:
        table, key = _MEANS[step]
        for found, right in zip(result[table], short[table], strict=True):
            if right[key] is not None:
                yield key, found[key], right[key]


def _ending(file: Path, separator: str) -> tuple[int, dict[str, str]]:
    """The number of rows, and the last of them."""
    with file.open("rb") as text:
        names = text.readline().decode().strip().split(separator)
        rows = sum(block.count(b"\n") for block in iter(partial(text.read, 2**20), b""))
        text.seek(max(text.tell() - 4096, 0))
        last = text.read().decode().splitlines()[-1].split(separator)
    return rows, dict(zip(names, last, strict=True))


def _csv(session: Session, files: list[Path]) -> Facts:
    folder = files[0].parent
    yield "rows of trials", _ending(folder / "trials.csv", ",")[0], len(session.trials)
    for name in set(session.streams) - {"voltage", "voltage_blocks"}:
        (count, last), rows = _ending(folder / f"{name}.csv", ","), session.array(name)
        yield f"rows of {name}", count, len(rows)
        for key in {"time_s", "end_s", "frame", "sample"} & last.keys() if count else ():
            yield f"the error of the last {key} of {name}", float(last[key]) - rows[key][-1], 0


def _nwb(session: Session, files: list[Path]) -> Facts:
    with h5py.File(files[0]) as nwb:
        yield "trials", len(nwb["intervals/trials/id"]), len(session.trials)
        for name in nwb["intervals"].keys() & session.streams:
            rows, stops_s = session.array(name), nwb[f"intervals/{name}/stop_time"]
            yield f"rows of {name}", len(stops_s), len(rows)
            yield f"the end of {name}", stops_s[-1], rows["end_s"][-1]
        if "display" in session.streams:
            shown = np.count_nonzero(np.unique(session.array("display")["command"]))
            yield "stimuli", len(nwb["intervals/stimuli/id"]), shown
        for name in {"tail", "eyes", "fish"} & {*session.streams}:
            rows, series = session.array(name), nwb[f"processing/behavior/{name}_frame"]
            yield f"rows of {name}", len(series["data"]), len(rows)
            yield f"the last frame of {name}", series["data"][-1], rows["frame"][-1]
            yield f"the last time of {name}", series["timestamps"][-1], rows["time_s"][-1]
        if "voltage" in session.streams:
            volts, series = session.array("voltage")["volts"], nwb["acquisition/voltage"]
            rate_hz = series["starting_time"].attrs["rate"]
            yield "the voltage's end", len(series["data"]) / rate_hz, session.duration_s
            yield "the last sample", series["data"][-1, 0], volts[-1, 0]
            spikes_s, found_s = session.array("spikes")["time_s"], nwb["units/spike_times"][:]
            yield "spikes", len(found_s), len(spikes_s)
            yield "the last spike", found_s.max(), spikes_s.max()


def _stytra(session: Session, files: list[Path]) -> Facts:
    tracked = "tail" if "tail" in session.streams else "eyes"
    for file in files[:-1]:
        rows = session.array("display" if "stimulus" in file.name else tracked)
        count, last = _ending(file, ";")
        yield f"rows of {file.name}", count, len(rows)
        yield f"the error of the last t of {file.name}", float(last["t"]) - rows["time_s"][-1], 0
    last = json.loads(files[-1].read_bytes())["stimulus"]["log"][-1]
    yield "the last stimulus's end", last["t_stop"], session.duration_s


EXPORTS = {"csv": _csv, "nwb": _nwb, "stytra": _stytra}
