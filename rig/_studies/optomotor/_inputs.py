"""The trials and bouts of one input, and the pooling of several."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from analysis.omr import AnalysisSettings
from analysis.tail import Bout, BoutSettings, detect_bouts
from rig._analyze import Source
from rig._files import Warn
from rig._files.tables import Column, UnrelatedInputError, refuse_rows
from rig._stytra import is_stytra, read_stytra

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    Column("fish", "text"),
    Column("v0_mm_s", minimum=0, maximum=10_000),
    Column("accel_mm_s2", minimum=-10_000, maximum=10_000),
    Column("latency_s", blank=True, minimum=0, maximum=3600),
    Column("period_mm", required=False, blank=True, minimum=0.001, maximum=10_000),
    Column("bout_duration_s", required=False, blank=True, minimum=0, maximum=3600),
    Column("observed_s", required=False, blank=True, minimum=0, maximum=3600),
)
# What `fishrig export --to csv` adds, so that an exported table gives what its session gives.
_MARKS = tuple(
    Column(name, "text", required=False, blank=True)
    for name in ("excluded", "faults", "status", "outcome")
)
_NOT_TRIALS = ("too_early", "not_still")
_TRACE_POINTS = 1500


class Parameters(AnalysisSettings):
    keep_faulty: bool = False
    """Also uses trials marked with a fault, such as dropped frames. Excluded ones stay out."""
    merge_fish: bool = False
    """Takes the same name in different tables as one fish. Sessions merge by animal id."""
    stytra_bouts: BoutSettings = Field(default_factory=BoutSettings)
    """How bouts are found in Stytra logs. A session keeps the bouts that it recorded."""


@dataclass(frozen=True)
class Tail:
    duration_s: float
    bouts: "pd.DataFrame"
    envelope: Any
    """(3, points): time, and the lowest and highest angle about then."""


@dataclass(frozen=True)
class Part:
    name: str
    trials: "pd.DataFrame"
    tail: Tail | None = None
    """None for a table."""
    experiment: str = ""
    others: "pd.DataFrame | None" = None
    """Trials of an experiment that does not measure latency against speed."""
    factors: tuple[str, ...] = ()


def read(source: Source, settings: Parameters) -> Part:
    if is_stytra(source.path):
        return _read_stytra(source, settings)
    if source.is_session:
        return _read_session(source, settings)
    table = source.table(_COLUMNS + _MARKS)
    from_rest = (table["v0_mm_s"] == 0) & (table["accel_mm_s2"] < 0)
    refuse_rows(table, from_rest, "accel_mm_s2", "slows a grating that is at rest. Check v0_mm_s.")
    marks = table.reindex(columns=[mark.name for mark in _MARKS], fill_value="")
    excluded = marks["excluded"].str.lower().isin(["true", "yes", "1", "x"])
    unfinished = marks["status"].isin(["interrupted", "stopped", "fault"]) & ~excluded
    faulty = (marks["faults"] != "") & ~excluded & ~unfinished
    source.quality |= {
        "trials": len(table),
        "trials_excluded": excluded.sum(),
        "trials_unfinished": unfinished.sum(),
        "trials_faulty": faulty.sum(),
    }
    del source.quality["rows"]
    kept = ~(excluded | unfinished | (faulty & (not settings.keep_faulty)))
    return Part(source.name, _valid(source, table[kept]))


def pooled_trials(parts: list[Part], settings: Parameters, warn: Warn) -> "pd.DataFrame":
    """Labs number their fish anew each day, so a name in two tables is two fish unless merged."""
    import pandas as pd

    owners = defaultdict(set)
    for index, part in enumerate(parts):
        for fish in part.trials["fish"].unique():
            owners[fish].add(index if part.tail is None else None)
    shared = [] if settings.merge_fish else [fish for fish in owners if len(owners[fish]) > 1]
    if shared:
        warn(
            f"Names such as {shared[0]!r} occur in several inputs and are taken as different fish. "
            "If they are the same, set merge_fish=true."
        )
    frames = []
    for part in parts:
        fish = part.trials["fish"]
        if len(fish):
            apart = fish.isin(shared) & (part.tail is None)
            frames.append(part.trials.assign(fish=fish.mask(apart, f"{part.name}: " + fish)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _valid(source: Source, trials: "pd.DataFrame") -> "pd.DataFrame":
    """Leaves out the trials in which the larva was already moving, which measure nothing."""
    valid = (
        ~trials["outcome"].isin(_NOT_TRIALS) if "outcome" in trials else np.ones(len(trials), bool)
    )
    source.quality |= {"trials_not_still": int((~valid).sum()), "trials_used": int(valid.sum())}
    numbers = [column.name for column in _COLUMNS[1:]] + ["timeout_s"]
    result = trials[valid].reindex(columns=["fish", *numbers])
    return result.astype({"fish": str} | dict.fromkeys(numbers, float))


def _read_session(source: Source, settings: Parameters) -> Part:
    import pandas as pd

    session = source.session
    if "bouts" not in session.streams:
        raise UnrelatedInputError(f"{source.path} recorded no tail. Choose another analysis.")
    protocol, trace = session.manifest["protocol"], session.array("tail")
    tail = _tail(trace["time_s"], trace["angle_rad"], session.table("bouts"))
    fish = session.manifest["animal"].get("id") or source.name
    trials = pd.DataFrame(source.trials(settings.keep_faulty)).assign(fish=fish)
    if {"v0_mm_s", "accel_mm_s2", "latency_s"} <= set(trials):
        # The rig holds a grating still that would otherwise run backwards from rest.
        trials.loc[trials["v0_mm_s"] == 0, "accel_mm_s2"] = trials["accel_mm_s2"].clip(lower=0)
        trials["timeout_s"] = protocol.get("timeout_s")
        return Part(source.name, _valid(source, trials), tail)
    starts = [event for event in session.log("events") if event["type"] == "trial_start"]
    factors = tuple(dict.fromkeys(key for start in starts for key in start.get("factors", ())))
    none = pd.DataFrame({"fish": []}, dtype=str)
    others = trials if len(trials) and factors else None
    return Part(source.name, none, tail, str(protocol.get("experiment")), others, factors)


def _read_stytra(source: Source, settings: Parameters) -> Part:
    import pandas as pd

    from rig._studies.optomotor._stytra_trials import grating_trials
    from rig._stytra import animal_of

    session = read_stytra(source.path, source.warn)
    _, bouts = detect_bouts(session.time_s, session.tail_sum_rad, settings.stytra_bouts)
    found = grating_trials(session, bouts, source.warn)
    trials = pd.DataFrame([trial["factors"] | trial["result"] for trial in found])
    source.simulated = session.simulated
    source.quality |= {
        "frames": len(session.time_s),
        "frames_untracked": int(np.isnan(session.tail_sum_rad).sum()),
        "trials": len(found),
    }
    trials["fish"] = animal_of(session).get("id", source.name)
    tail = _tail(session.time_s, session.tail_sum_rad, pd.DataFrame(bouts, columns=Bout._fields))
    return Part(source.name, _valid(source, trials), tail)


def _tail(time_s: Any, angle_rad: Any, bouts: "pd.DataFrame") -> Tail:
    if not len(time_s):
        return Tail(0.0, bouts.astype(float), np.empty((3, 0)))
    starts = np.unique(np.linspace(0, len(time_s) - 1, _TRACE_POINTS).astype(int))
    extremes = [extreme.reduceat(angle_rad, starts) for extreme in (np.fmin, np.fmax)]
    envelope = np.array([time_s[starts], *extremes])
    return Tail(float(time_s[-1] - time_s[0]), bouts.astype(float), envelope)
