"""The part of the optomotor report that any recording of a tail has."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from analysis import _stats
from analysis.omr import averages
from analysis.tail import BOUT_TYPES
from rig._report import COLOURS, GREY, Report
from rig._studies.optomotor._inputs import Part
from rig._studies.optomotor._tail_traces import Example, Tail

if TYPE_CHECKING:
    import pandas as pd

_MOST_TRACES = 4
_MOST_PANELS = 6
_KINEMATICS = {
    "duration_s": "Duration (s)",
    "peak_vigour_rad": "Peak vigour (rad)",
    "beat_frequency_hz": "Tail beats (Hz)",
    "bias_rad": "Bias (rad)",
}


def report_bouts(report: Report, parts: list[Part]) -> None:
    import pandas as pd

    by_experiment: dict[str, list[Part]] = {}
    for part in parts:
        if part.others is not None:
            by_experiment.setdefault(part.experiment, []).append(part)
    for number, (experiment, own) in enumerate(by_experiment.items(), 1):
        _other_experiment(report, f"experiment_{number}", experiment, own)
    tails = {part.name: part.tail for part in parts if part.tail and not part.partial}
    if tails:
        bouts = pd.concat({name: tail.bouts for name, tail in tails.items()}, names=["input", None])
        _bouts(report, tails, bouts.reset_index(level=0))
        _types(report, bouts, parts)


def _bouts(report: Report, tails: dict[str, Tail], bouts: "pd.DataFrame") -> None:
    total_s = sum(tail.duration_s for tail in tails.values())
    typical = f", with a median duration of {bouts['duration_s'].median():.2f} s" * bool(len(bouts))
    report.finding(f"{len(bouts)} bouts in {total_s:.0f} s of recording{typical}.")
    report.result["bout_count"] = len(bouts)
    report.section("Bouts", "Every bout that was recorded, in a trial or between trials.")
    if example := next(((name, t.example) for name, t in tails.items() if t.example), None):
        _example(report, *example)
    if not report.measured.labels:
        _bout_measures(report, tails, bouts)
    shown = list(tails.items())[:_MOST_TRACES]
    which = f" for the first {len(shown)} inputs" * (len(shown) < len(tails))
    caption = f"The tail's angle{which}. Marks show where bouts start."
    panels = report.figure(
        "tail", caption, len(shown), height_in=1.7, wide=True, main=not report.main, squeeze=False
    )[:, 0]
    for axes, (name, tail) in zip(panels, shown, strict=True):
        time_s, low, high = tail.envelope
        axes.plot(np.repeat(time_s, 2), np.column_stack([low, high]).ravel(), linewidth=0.6)
        starts_s = tail.bouts["start_s"]
        top = axes.get_xaxis_transform()
        axes.plot(
            starts_s, np.ones(len(starts_s)), "v", color=COLOURS[1], transform=top, clip_on=False
        )
        axes.set(title=name[-80:], ylabel="Angle (rad)")
    panels[-1].set_xlabel("Time (s)")
    if len(bouts) > 1:
        n = f"{len(bouts)} bouts of {_stats.counted(len({t.fish for t in tails.values()}), 'fish')}"
        panels = report.figure("bouts", "The bouts of all inputs.", 1, 4, height_in=2.2, n=n)
        for axes, (column, label) in zip(panels, _KINEMATICS.items(), strict=True):
            axes.hist(bouts[column].dropna(), bins=min(30, 5 + len(bouts) // 5))
            axes.set_xlabel(label)
            axes.locator_params(axis="y", integer=True)
        panels[0].set_ylabel("Bouts")
    report.table("bouts", "Each bout.", bouts)


def _types(report: Report, bouts: "pd.DataFrame", parts: list[Part]) -> None:
    """How many bouts there were of each type, and how many of them answered a stimulus."""
    if bouts.empty:
        return
    tables = [table for part in parts for table in (part.trials, part.others) if table is not None]
    answers = Counter(
        kind
        for table in tables
        if {"bout_type", "latency_s"} <= set(table)
        for kind in table.loc[table["latency_s"].notna(), "bout_type"].dropna()
    )
    counts = bouts["type"].value_counts().reindex(BOUT_TYPES, fill_value=0)
    table = counts.rename_axis("type").to_frame("bouts")
    if answers:
        table["responses"] = [answers[kind] for kind in BOUT_TYPES]
    report.result["bout_types"] = counts.to_dict()
    caption = (
        "Bouts by type, from a fixed rule on the tail angle that has not been checked against "
        "people's labels. Left is the larva's, if the camera is above it."
    )
    report.table("bout_types", caption, table.reset_index())
    if struggles := answers["struggle"]:
        report.warn(
            f"{struggles} of {answers.total()} responses were classed as struggles. They count as "
            "responses here, and the trials' bout_type says which they are."
        )


def _example(report: Report, name: str, example: Example) -> None:
    caption = (
        f"One trial (the paper's Fig. 1B): {name}'s with the median latency at constant speed. "
        "The grating moves in the shaded time, until the bout starts."
    )
    n = f"1 trial at {example.speed_mm_s:g} mm/s"
    above, below = report.figure("trial", caption, 2, height_in=1.4, n=n, sharex=True)
    time_s, angle_rad, vigour_rad = example.traces
    for axes, trace, label in ((above, angle_rad, "Tail angle"), (below, vigour_rad, "Vigour")):
        axes.axvspan(0, example.latency_s, color=GREY, alpha=0.2, linewidth=0)
        axes.plot(time_s, trace, color="black", linewidth=0.6)
        axes.set_ylabel(f"{label} (rad)")
    above.set_title(f"Latency {example.latency_s:.2f} s")
    if example.threshold_rad is not None:
        below.axhline(example.threshold_rad, color=COLOURS[1], linestyle="--", label="threshold")
        below.legend(loc="upper left")
    below.set_xlabel("Time from the grating's start (s)")


def _bout_measures(report: Report, tails: dict[str, Tail], bouts: "pd.DataFrame") -> None:
    """Recordings with no trials are compared in how, and how often, each fish swam."""
    import pandas as pd

    fish = pd.Series({name: tail.fish for name, tail in tails.items()})
    recorded_s = (
        pd.Series({name: tail.duration_s for name, tail in tails.items()}).groupby(fish).sum()
    )
    own = bouts.groupby(bouts["input"].map(fish))
    table = own[list(_KINEMATICS)].mean().reindex(recorded_s.index)
    table["bout_rate_hz"] = own.size().reindex(recorded_s.index, fill_value=0) / recorded_s
    report.measures(table, {"bout_rate_hz": "Bouts (Hz)"} | _KINEMATICS)


def _other_experiment(report: Report, name: str, experiment: str, parts: list[Part]) -> None:
    """Averages each measured result over the trials that share their factors."""
    import pandas as pd

    trials = pd.concat([part.others for part in parts], ignore_index=True)
    if "outcome" in trials:
        trials = trials[trials["outcome"] != "not_still"]
    factors = [f for f in dict.fromkeys(f for part in parts for f in part.factors) if f in trials]
    numbers = trials.infer_objects().select_dtypes(["number", "bool"]).dropna(axis=1, how="all")
    skipped = {*factors, "trial", "excluded", "collision_s", "censored_s", "display_delay_s"}
    results = [c for c in numbers if c not in skipped and not c.endswith(("start_s", "end_s"))]
    keys = trials[factors].map(
        lambda value: value if isinstance(value, int | float) else str(value)
    )
    varied = [factor for factor in factors if keys[factor].nunique() > 1] or factors[:1]
    data = numbers[results].astype(float).join(keys[varied]).assign(fish=trials["fish"])
    if data.empty:
        return
    table = data.groupby(varied).size().to_frame("trials")
    for result in results:
        table[[result, f"{result}_sem"]] = averages(data, varied, result)[["mean", "sem"]]
    if "outcome" in trials:
        outcomes = pd.get_dummies(trials["outcome"].astype(str), prefix="fraction", dtype=float)
        table = table.join(outcomes.groupby([data[factor] for factor in varied]).mean())
    table = table.reset_index()
    if not report.measured.labels:
        own = data.groupby("fish")[results]
        of_fish = own.mean().join(own.sem().add_suffix("_se")).assign(trials=own.size())
        report.measures(of_fish, {r: r for r in results}, {f: data[f] for f in varied})

    report.finding(f"{experiment}: {len(data)} trials in {len(table)} conditions.")
    report.section(f"{experiment}, by condition")
    if shown := [r for r in results if table[r].count() > 1 and data[r].nunique() > 1][
        :_MOST_PANELS
    ]:
        columns = min(len(shown), 3)
        caption = "Mean ± s.e.m. over fish, or over trials where there is one fish."
        n = _stats.counted(data["fish"].nunique(), "fish")
        panels = report.panels(name, caption, len(shown), columns, height_in=2.4, n=n, main=True)
        for axes, result in zip(panels, shown, strict=True):
            for key, own in table.groupby(varied[1:]) if varied[1:] else [((), table)]:
                label = ", ".join(
                    f"{f} = {value}" for f, value in zip(varied[1:], key, strict=True)
                )
                axes.errorbar(
                    own[varied[0]], own[result], own[f"{result}_sem"], fmt="o-", label=label
                )
            axes.set(xlabel=varied[0], ylabel=result)
        if varied[1:]:
            entries = panels[0].get_legend_handles_labels()
            panels[0].figure.legend(*entries, loc="outside lower center", ncols=columns)
    report.table(name, "The results of each condition.", table)
