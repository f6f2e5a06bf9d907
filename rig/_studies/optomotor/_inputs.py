"""The trials and bouts of one input, and the pooling of several."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from analysis.omr import AnalysisSettings
from analysis.tail import Bout, BoutSettings, classify_bouts, detect_bouts
from rig._analyze import Source, pool_animals
from rig._files import Warn
from rig._files.tables import Column, UnrelatedInputError, refuse_rows
from rig._session import Session, setting_at
from rig._studies.optomotor._tail_traces import Tail, example_of, outline, typical_trial
from rig._stytra import is_stytra, read_stytra
from rig._trackers.tail import BOUT_THRESHOLD, bout_types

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
    Column("display_delay_s", required=False, blank=True, minimum=0, maximum=10),
)
# What `fishrig export --to csv` adds, so that an exported table gives what its session gives.
_MARKS = tuple(
    Column(name, "text", required=False, blank=True)
    for name in (
        "excluded",
        "faults",
        "status",
        "outcome",
        "censored",
        "censored_s",
        "display_delay_from",
    )
)
# Labs also write words in these, which is no reason to refuse the table.
_MAYBE_NUMBERS = tuple(
    Column(name, "text", required=False, blank=True) for name in ("contrast", "trial")
)
_YES = ("true", "yes", "1", "x")
_KEPT_APART = ("v0_mm_s", "accel_mm_s2", "period_mm")
_UNFINISHED = ("interrupted", "stopped", "skipped", "fault")
_NOT_TRIALS = ("too_early", "not_still")


class Parameters(AnalysisSettings):
    keep_faulty: bool = False
    """Also uses trials with a fault whose time is unknown, which cannot be censored."""
    display_delay: Literal["photodiode", "measured", "none"] = "photodiode"
    """Which delay of the display is taken off latencies: a photodiode's, or a calibration's too."""
    merge_fish: bool = False
    """Takes the same name in different tables as one fish. Sessions merge by animal id."""
    stytra_bouts: BoutSettings = Field(default_factory=BoutSettings)
    """How bouts are found in Stytra logs. A session keeps the bouts that it recorded."""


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
    partial: bool = False
    """It has one group's trials of a recording, whose bouts are not that group's alone."""
    causes: Counter[str] = field(default_factory=Counter)
    """How many trials each fault cut short."""


def read(source: Source, settings: Parameters) -> Part:
    if is_stytra(source.path):
        return _read_stytra(source, settings)
    if source.is_session:
        return _read_session(source, settings)
    table = source.table(_COLUMNS + _MARKS + _MAYBE_NUMBERS)
    source.pools("contrast")
    from_rest = (table["v0_mm_s"] == 0) & (table["accel_mm_s2"] < 0)
    refuse_rows(table, from_rest, "accel_mm_s2", "slows a grating that is at rest. Check v0_mm_s.")
    marks = table.reindex(columns=[mark.name for mark in _MARKS], fill_value="")
    excluded = marks["excluded"].str.lower().isin(_YES)
    unfinished = marks["status"].isin(_UNFINISHED) & ~excluded
    cut = marks["censored"].str.lower().isin(_YES) | (marks["outcome"].str.lower() == "censored")
    # An export that has censored_s has already charged each trial for its faults.
    faulty = (marks["faults"] != "") & ~(excluded | unfinished | cut | ("censored_s" in table))
    source.quality |= {
        "trials": len(table),
        "trials_excluded": excluded.sum(),
        "trials_unfinished": unfinished.sum(),
        "trials_faulty": faulty.sum(),
    }
    del source.quality["rows"]
    kept = ~(excluded | unfinished | (faulty & (not settings.keep_faulty)))
    if cut.any():
        # Tables made for survival analysis give the time watched in the latency's column.
        watched_s = table.get("observed_s", table["latency_s"]).fillna(table["latency_s"])
        table = table.assign(
            outcome=marks["outcome"].mask(cut, "censored"),
            observed_s=watched_s,
            latency_s=table["latency_s"].mask(cut),
        )
    return _part(source, table[kept], settings)


def pooled_trials(parts: list[Part], settings: Parameters, warn: Warn) -> "pd.DataFrame":
    """Labs number their fish anew each day, so a name in two tables is two fish unless merged."""
    apart = not settings.merge_fish
    return pool_animals([(p.name, p.trials, apart and p.tail is None) for p in parts], warn)


def _part(
    source: Source, trials: "pd.DataFrame", settings: Parameters, tail: Tail | None = None
) -> Part:
    """Leaves out the trials in which the larva was already moving, which measure nothing."""
    import pandas as pd

    texts = (
        trials.reindex(columns=["outcome", "faults", "display_delay_from"])
        .astype(object)
        .fillna("")
    )
    numbers = [column.name for column in _COLUMNS[1:]] + ["timeout_s"]
    table = trials.reindex(columns=["fish", *numbers]).astype(dict.fromkeys(numbers, float))
    for name in (column.name for column in _MAYBE_NUMBERS if column.name in trials):
        table[name] = pd.to_numeric(trials[name].astype(str).str.replace(",", "."), errors="coerce")
        table[name] = table[name].where(np.isfinite(table[name]))
    if "bout_type" in trials:
        table["bout_type"] = trials["bout_type"]
    cut = texts["outcome"] == "censored"
    table["censored"] = (cut * 1.0).where(texts["outcome"] != "")

    origins = {"photodiode": ["photodiode"], "measured": ["photodiode", "calibration"], "none": []}
    taken = texts["display_delay_from"].isin(origins[settings.display_delay])
    delay_s = table["display_delay_s"].where(taken, 0).fillna(0)
    table["latency_s"] -= delay_s
    table["observed_s"] = (table["observed_s"] - delay_s * cut).clip(lower=0)
    table["delay_taken_off"] = taken

    valid = ~texts["outcome"].isin(_NOT_TRIALS) & ~(taken & (table["latency_s"] <= 0))
    source.quality |= {"trials_not_still": int((~valid).sum()), "trials_used": int(valid.sum())}
    if source.quality.get("trials_faulty") and not settings.keep_faulty:
        source.warn(
            f"{source.name}: {source.quality['trials_faulty']} trials with a fault at an unknown "
            "time are left out. Long trials meet faults most, so latencies may read short. Analyse "
            "the session itself, or set keep_faulty=true."
        )
    faults = (own.split() if isinstance(own, str) else own for own in texts["faults"][cut])
    causes = Counter(str(cause).replace("_", " ") for own in faults for cause in own)
    used = table[valid].astype({"fish": str})
    return Part(source.name, used, tail, partial=source.partial, causes=causes)


def _read_session(source: Source, settings: Parameters) -> Part:
    import pandas as pd

    session = source.session
    if "bouts" not in session.streams:
        raise UnrelatedInputError(f"{source.path} recorded no tail. Choose another analysis.")
    protocol, trace = session.manifest["protocol"], session.array("tail")
    fish = source.animal
    trials = pd.DataFrame(source.trials(settings.keep_faulty)).assign(fish=fish)
    traces, example = (trace["time_s"], trace["angle_rad"], trace["vigour_rad"]), None
    if (trial := typical_trial(trials)) is not None:
        example = example_of(trial, traces, _threshold_rad(session, trial["motion_start_s"]))
    bouts = session.table("bouts").astype(float)
    bouts["type"] = bout_types(session, session.array("bouts"))
    tail = outline(fish, *traces[:2], bouts, example)
    if {"v0_mm_s", "accel_mm_s2", "latency_s"} <= set(trials):
        source.pools(*(name for name in source.factors if name not in _KEPT_APART))
        # The rig holds a grating still that would otherwise run backwards from rest.
        trials.loc[trials["v0_mm_s"] == 0, "accel_mm_s2"] = trials["accel_mm_s2"].clip(lower=0)
        trials["timeout_s"] = protocol.get("timeout_s")
        if "contrast" not in trials:
            trials["contrast"] = protocol.get("contrast")
        return _part(source, trials, settings, tail)
    none = pd.DataFrame({"fish": []}, dtype=str)
    others = trials if len(trials) and source.factors else None
    experiment = str(protocol.get("experiment"))
    return Part(source.name, none, tail, experiment, others, source.factors, source.partial)


def _threshold_rad(session: Session, time_s: float) -> float | None:
    """The threshold of bouts that was in force then."""
    value = setting_at(session, BOUT_THRESHOLD, time_s)
    return value if isinstance(value, int | float) else None


def _read_stytra(source: Source, settings: Parameters) -> Part:
    import pandas as pd

    from rig._studies.optomotor._stytra_trials import grating_trials
    from rig._stytra import animal_of

    session = read_stytra(source.path, source.warn)
    time_s, angle_rad, animal = session.time_s, session.tail_sum_rad, animal_of(session)
    vigour_rad, bouts = detect_bouts(time_s, angle_rad, settings.stytra_bouts)
    found = grating_trials(session, bouts, source.warn, settings.stytra_bouts)
    source.simulated = session.simulated
    source.describe(animal)
    source.quality |= {
        "frames": len(time_s),
        "frames_untracked": int(np.isnan(angle_rad).sum()),
        "trials": len(found),
    }
    rows = [trial["factors"] | trial["result"] | {"trial": n} for n, trial in enumerate(found, 1)]
    trials = pd.DataFrame(source.labelling.of_trials(rows, _KEPT_APART))
    trials["fish"] = fish = animal.get("id", source.name)
    example = None
    if (trial := typical_trial(trials)) is not None:
        threshold_rad = settings.stytra_bouts.threshold_rad
        example = example_of(trial, (time_s, angle_rad, vigour_rad), threshold_rad)
    table = pd.DataFrame(bouts, columns=Bout._fields, dtype=float)
    table["type"] = classify_bouts(time_s, angle_rad, bouts, settings.stytra_bouts)
    tail = outline(fish, time_s, angle_rad, table, example)
    return _part(source, trials, settings, tail)
