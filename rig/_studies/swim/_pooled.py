"""Joins the inputs' fish, and says which are one fish and which shared a dish or a well."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from rig._report import Report
from rig._studies.swim._measures import Measured, with_rates

_OF_BOUTS = ["bout_distance_mm", "bout_peak_mm_s", "turn_deg", "turn_size_deg"]


class Pooled(NamedTuple):
    fish: pd.DataFrame  # A row for each fish,
    activity: pd.DataFrame  # for each of its bins of time,
    trials: pd.DataFrame  # and for each of its trials.
    arenas: dict[str, str]  # By fish. One that swam alone has its own name.


def pooled(report: Report, parts: list[Measured], merge: bool) -> Pooled:
    """Every plate has an A1, so a name that two runs share gets the run's before it."""
    firsts = [_first(part, parts) for part in parts]
    parts = [_continued(part, first, parts) for part, first in zip(parts, firsts, strict=True)]
    # Fish that swim together are numbered anew when a run is resumed.
    runs = [(p if p.layout.count > 1 else f).name for p, f in zip(parts, firsts, strict=True)]
    pairs = {(run, n) for run, part in zip(runs, parts, strict=True) for n in part.fish["fish"]}
    uses = Counter(name for _, name in pairs)
    renamed = [
        {n: f"{run}: {n}" for n in part.fish["fish"] if uses[n] > 1 and not (merge or part.known)}
        for run, part in zip(runs, parts, strict=True)
    ]
    if any(renamed):
        report.warn(
            "Some fish or wells have one name in several inputs, and are taken as different fish. "
            "If they are the same, set merge_fish=true."
        )
    tables, arenas = [], {}
    for name in "fish", "activity", "trials":
        frames = [
            getattr(part, name).replace({"fish": names})
            for part, names in zip(parts, renamed, strict=True)
        ]
        tables.append(pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True))
    for part, first, names in zip(parts, firsts, renamed, strict=True):
        wells = part.layout.wells
        for number, name in part.fish["fish"].items():
            shared = f"{first.name * (not merge)} {wells[number]}".strip() or "dish"
            arenas[names.get(name, name)] = (
                shared if part.layout.count > 1 else names.get(name, name)
            )
    fish = tables[0].groupby("fish", sort=False).sum(skipna=False).reset_index()
    fish[_OF_BOUTS] = fish[_OF_BOUTS].div(fish["bouts"].where(fish["bouts"] > 0), axis=0)
    fish["wall_fraction"] = fish.pop("wall_s") / fish["tracked_s"]
    return Pooled(with_rates(fish), with_rates(tables[1]), with_rates(tables[2]), arenas)


def _earlier(part: Measured, parts: list[Measured]) -> Measured | None:
    """The input that this one resumes."""
    if not (run := part.run):
        return None
    found = [
        other
        for other in parts
        if other.run and other.run.session == run.resumes and other.run.began_s <= run.began_s
        if other is not part and other.layout.names == part.layout.names
    ]
    return found[0] if len(found) == 1 else None


def _first(part: Measured, parts: list[Measured]) -> Measured:
    for _ in parts:
        part = _earlier(part, parts) or part
    return part


def _continued(part: Measured, first: Measured, parts: list[Measured]) -> Measured:
    """With its activity on the clock of its run's first session, and a lone fish's first name."""
    if part is first:
        return part
    later_s, later = 0.0, part
    for _ in parts:
        if not ((earlier := _earlier(later, parts)) and later.run and earlier.run):
            break
        later_s += max(later.run.began_s - earlier.run.began_s, earlier.activity["end_s"].max())
        later = earlier
    shifted = {name: part.activity[name] + later_s for name in ("start_s", "end_s")}
    part = replace(part, activity=part.activity.assign(**shifted))
    if part.layout.total > 1:
        return part
    name = first.fish["fish"].iloc[0]
    fish, activity, trials = (t.assign(fish=name) for t in (part.fish, part.activity, part.trials))
    return replace(part, fish=fish, activity=activity, trials=trials)
