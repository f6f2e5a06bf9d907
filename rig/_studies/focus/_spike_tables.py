"""Each cell's spikes, from a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from analysis import InputError
from analysis.spikes import Stretch, breaks
from hardware._stated_times import seconds_in
from rig._analyze import Source
from rig._files.tables import Column, read_table, refuse_rows
from rig._studies.focus._spike_columns import CELL, SPIKE_TIME, TRIAL
from rig._studies.focus._spike_trains import Span, Train, cut, label

_MOST_CELLS = 5000
_SAMPLES_APART_S = 0.00101  # No cell keeps this up, and a sampled voltage does.
_FACTORS = (Column(name, "text", identifies=True) for name in ("direction", "speed_cm_s"))
_COLUMNS = (
    replace(SPIKE_TIME, minimum=-1e10, maximum=1e10),
    *(replace(column, required=False, blank=True) for column in (CELL, TRIAL, *_FACTORS)),
)


def trains_in_table(source: Source, duration_s: float | None) -> list[Train]:
    frame = source.table(_COLUMNS)
    for column in {"cell", "trial", "direction", "speed_cm_s"}.intersection(frame):
        if (frame[column] == "").all():
            del frame[column]
    if (
        "cell" in frame
        and seconds_in(unit := frame["cell"].iloc[0])
        and frame["cell"].nunique() == 1
    ):
        if seconds_in(unit) != 1:
            raise InputError(f"{source.name} gives time_s in {unit}. Convert it to seconds.")
        del frame["cell"]
    if "speed_cm_s" in frame:
        _unify_speeds(frame)
    if "cell" not in frame:
        frame["cell"] = source.path.stem
    if nameless := int((frame["cell"] == "").sum()):
        source.warn(f"{source.name}: {nameless} rows name no cell, and are left out.")
        frame = frame[frame["cell"] != ""]
    if not frame["time_s"].notna().any():
        raise InputError(f"{source.name} has no spike times. Give one time_s in each row.")
    if frame["cell"].nunique() > _MOST_CELLS:
        raise InputError(f"{source.name} has over {_MOST_CELLS} cells. Check its cell column.")
    if duration_s is not None and not frame["time_s"].dropna().between(0, duration_s).all():
        raise InputError(
            f"{source.name} has spikes outside 0 to duration_s = {duration_s:g}. Correct either."
        )
    by_trial = "trial" in frame
    for column in () if by_trial else ("direction", "speed_cm_s"):
        if column in frame and frame.groupby("cell")[column].nunique().max() > 1:
            source.warn(
                f"{source.name}: rows that differ in {column} are pooled. Add a trial column."
            )
    factors = [name for name in ("direction", "speed_cm_s") if name in frame and by_trial]
    keys = ["cell", *factors, *["trial"] * by_trial]
    for column in keys[1:]:
        if empty := int((frame[column] == "").sum()):
            source.warn(
                f"{source.name}: {empty} rows give no {column}, and count as a {column} of their "
                "own. Fill every row, also where cells are merged."
            )
    if repeated := int(frame.dropna().duplicated([*keys, "time_s"]).sum()):
        source.warn(
            f"{source.name}: {repeated} spikes repeat a time of their cell, and are counted as "
            "given. If they are other cells or trials, add a cell or trial column."
        )
    _check_order(source, frame.dropna(subset="time_s").groupby(keys)["time_s"].diff().dropna())
    _warn_of_gaps(source)
    spiking = frame.groupby(keys)["time_s"].transform("count") > 0
    if blank := int((frame["time_s"].isna() & spiking).sum()):
        source.warn(f"{source.name}: {blank} rows among the spikes have no time, and are left out.")
    frame = frame.assign(everything=0)
    cells: dict[str, list[Stretch]] = {name: [] for name in frame["cell"].unique()}
    for (_, *levels), condition in frame.groupby(["everything", *factors], sort=False):
        all_s = condition["time_s"].dropna().to_numpy()
        name = label(dict(zip(factors, levels, strict=True)))
        trial: Span = (all_s.min(initial=0.0), duration_s or all_s.max(initial=0.0), name)
        for (cell, *_), rows in condition.groupby(keys, sort=False)["time_s"]:
            times_s = np.sort(rows.dropna().to_numpy())
            whole: Span = (0.0, duration_s or 0.0, None)
            if duration_s is None and len(times_s):
                whole = (times_s[0], times_s[-1], None)
            cells[cell] += cut(times_s, [trial if by_trial else whole], keep_all=True)
    return [Train(name, parts, by_trial or duration_s is not None) for name, parts in cells.items()]


def _check_order(source: Source, steps_s: Any) -> None:
    """`steps_s` lead from each row to the next of its cell and trial, and are indexed by line."""
    if len(steps_s) >= 200 and ((steps_s > 0) & (steps_s < _SAMPLES_APART_S)).mean() > 0.95:
        raise InputError(
            f"{source.name} has a row every {1000 * steps_s.median():.3g} ms, so it seems to hold "
            "a signal's samples and not one cell's spike times. Give a row for each spike, or "
            "save the voltage as WAV, MATLAB or NumPy."
        )
    # Rows in no order say nothing. Rising runs that start again are trains put end to end.
    if 0 < len(back := steps_s[steps_s < -5 * steps_s.median()]) < 0.2 * len(steps_s):
        source.warn(
            f"{source.name}: time runs backwards at line {back.index[0]} ({len(back)} such in "
            "all), and the rows are pooled. If another cell or trial starts there, add a cell or "
            "trial column."
        )


def _warn_of_gaps(source: Source) -> None:
    """An exported session's gaps are in a table of their own."""
    path = source.path.with_name("spike_gaps.csv")
    if source.path.name != "spikes.csv" or not path.is_file():
        return
    try:
        marks_s = read_table(path, [Column("start_s"), Column("end_s")]).to_numpy().tolist()
    except InputError:  # It has no rows, or is not fishrig's.
        return
    if lost_s := sum(end_s - start_s for start_s, end_s in breaks(marks_s)):
        source.warn(
            f"{source.name}: {path.name} beside it marks {lost_s:.3g} s in which no spike could "
            "be seen, and here they count as silence. Analyse the session itself."
        )


def _unify_speeds(frame: Any) -> None:
    """So that 2.5, 2.50 and 2,5 are one speed. They may all be words, but not some."""
    texts = frame["speed_cm_s"]
    found = {
        t: re.fullmatch(r"(-?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]{1,2})?) ?(cm/s)?", t)
        for t in texts.unique()
    }
    numbers = {t: f"{float(n[1].replace(',', '.')):.12g}" for t, n in found.items() if n}
    if numbers:
        odd = ~texts.isin([*numbers, ""])
        refuse_rows(frame, odd, "speed_cm_s", "is not a number, as the others are. Type one.")
        frame["speed_cm_s"] = texts.map(numbers | {"": ""})
