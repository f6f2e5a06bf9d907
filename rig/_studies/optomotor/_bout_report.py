"""The part of the optomotor report that any recording of a tail has."""

from typing import TYPE_CHECKING

import numpy as np

from analysis.omr import averages
from rig._report import COLOURS, Report
from rig._studies.optomotor._inputs import Part, Tail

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
    tails = {part.name: part.tail for part in parts if part.tail}
    if tails:
        bouts = pd.concat({name: tail.bouts for name, tail in tails.items()}, names=["input", None])
        _bouts(report, tails, bouts.reset_index(level=0))


def _bouts(report: Report, tails: dict[str, Tail], bouts: "pd.DataFrame") -> None:
    total_s = sum(tail.duration_s for tail in tails.values())
    typical = f", with a median duration of {bouts['duration_s'].median():.2f} s" * bool(len(bouts))
    report.finding(f"{len(bouts)} bouts in {total_s:.0f} s of recording{typical}.")
    report.result["bout_count"] = len(bouts)
    report.section("Bouts", "Every bout that was recorded, in a trial or between trials.")
    shown = list(tails.items())[:_MOST_TRACES]
    which = f" for the first {len(shown)} inputs" * (len(shown) < len(tails))
    caption = f"The tail's angle{which}. Marks show where bouts start."
    panels = report.figure("tail", caption, len(shown), height_in=1.7, squeeze=False)[:, 0]
    panels[0].figure.set_figwidth(10)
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
    if len(bouts):
        panels = report.figure("bouts", "The bouts of all inputs.", 1, 4, height_in=2.2)
        for axes, (column, label) in zip(panels, _KINEMATICS.items(), strict=True):
            axes.hist(bouts[column].dropna(), bins=min(30, 5 + len(bouts) // 5))
            axes.set_xlabel(label)
            axes.locator_params(axis="y", integer=True)
        panels[0].set_ylabel("Bouts")
    report.table("bouts", "Each bout.", bouts)


def _other_experiment(report: Report, name: str, experiment: str, parts: list[Part]) -> None:
    """Averages each measured result over the trials that share their factors."""
    import pandas as pd

    trials = pd.concat([part.others for part in parts], ignore_index=True)
    if "outcome" in trials:
        trials = trials[trials["outcome"] != "not_still"]
    factors = [f for f in dict.fromkeys(f for part in parts for f in part.factors) if f in trials]
    numbers = trials.infer_objects().select_dtypes(["number", "bool"]).dropna(axis=1, how="all")
    skipped = {*factors, "trial", "excluded", "collision_s"}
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

    report.finding(f"{experiment}: {len(data)} trials in {len(table)} conditions.")
    report.section(f"{experiment}, by condition")
    if shown := results[:_MOST_PANELS]:
        columns = min(len(shown), 3)
        caption = "Mean ± s.e.m. over fish, or over trials where there is one fish."
        panels = report.figure(
            name, caption, -(-len(shown) // 3), columns, height_in=2.4, squeeze=False
        )
        for axes, result in zip(panels.flat, shown, strict=False):
            for key, own in table.groupby(varied[1:]) if varied[1:] else [((), table)]:
                label = ", ".join(
                    f"{f} = {value}" for f, value in zip(varied[1:], key, strict=True)
                )
                axes.errorbar(
                    own[varied[0]], own[result], own[f"{result}_sem"], fmt="o-", label=label
                )
            axes.set(xlabel=varied[0], ylabel=result)
        for axes in panels.flat[len(shown) :]:
            axes.remove()
        if varied[1:]:
            entries = panels[0, 0].get_legend_handles_labels()
            panels[0, 0].figure.legend(*entries, loc="outside lower center", ncols=columns)
    report.table(name, "The results of each condition.", table)
