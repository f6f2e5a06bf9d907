"""The findings, figures and JSON of `analyze okr`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis._okr import fit_threshold
from analysis._stats import counted
from rig._analyze import draw_tuning, mean_by, overall, report_drift
from rig._report import COLOURS, GREY, Report
from rig._studies.optokinetic._inputs import Shown
from rig._studies.optokinetic._trials import FACTORS, THRESHOLDS

_KEYS = [*FACTORS, "eye"]
_THRESHOLD_KEYS = {"cycles_deg": "acuity_cycles_deg", "contrast": "contrast_threshold"}
_LEVELS = dict(zip(FACTORS, ("{:g}°/s", "{:g} cycles/°", "contrast {:g}", "{:g} Hz"), strict=True))
_MOST_TRACES = 12


def report_gains(report: Report, epochs: pd.DataFrame) -> None:
    n = counted(epochs["fish"].nunique(), "fish")
    conditions = _conditions(epochs, report.confidence)
    report.result["conditions"] = conditions.to_dict("records")
    report.section(
        "Gain",
        "The eyes' slow-phase velocity over the stimulus's, with saccades removed. Each larva is "
        "averaged first. A lone larva's intervals are over its epochs, and describe it alone.",
    )
    series = dict(_series(epochs)) or {"speed_deg_s": epochs}
    caption = "Gain of both eyes together (black, with its interval) and of each larva (grey)."
    panels = report.figure("tuning", caption, 1, len(series), n=n, main=True, squeeze=False)[0]
    for axes, (factor, rows) in zip(panels, series.items(), strict=True):
        draw_tuning(report, axes, rows, factor, "gain", (FACTORS[factor], "Gain"))
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_ylim(bottom=min(axes.get_ylim()[0], -0.02))
        axes.set_xscale("log" if factor == "contrast" and rows[factor].min() > 0 else "linear")
    _by_eye(report, *next(iter(series.items())), n)
    report.table("conditions", "Means over larvae.", conditions)
    report.table("epochs", "Each stretch of motion.", epochs)

    # Every condition counts alike, however often it was shown.
    means = epochs.groupby(["fish", *_KEYS], dropna=False)[["gain", "saccades_hz"]].mean()
    each = means.groupby("fish").mean()
    labels = {"gain": "Mean gain", "saccades_hz": "Saccade rate (Hz)"}
    best = conditions.loc[conditions["gain"].abs().idxmax()]
    shown = ", ".join(_LEVELS[factor].format(best[factor]) for factor in series)
    report.finding(f"The gain is greatest, {best['gain']:.2f}, at {shown} ({n}).")
    report.finding(f"While the stripes turn there are {each['saccades_hz'].mean():.2f} saccades/s.")
    for fish, gain in means["gain"].groupby("fish").agg(lambda g: g.min() + g.max()).items():
        if gain < -0.1:
            report.warn(
                f"The eyes of {fish} move against the stimulus. Unless it is a mutant that does "
                "so, the camera or projector is mirrored: set reverse=true, and correct the rig."
            )
    for factor, key in _THRESHOLD_KEYS.items():
        if factor in series:
            each[key], labels[key] = _thresholds(report, series[factor], factor), THRESHOLDS[factor]
    report.result["fish"] = each.reset_index().to_dict("records")
    report.table("fish", "Each larva.", each.reset_index())
    design = {name: epochs[name].dropna().unique() for name in _KEYS}
    adaptive = epochs.groupby(["fish", *_KEYS], dropna=False).size().median() < 2
    report.measures(each, labels, None if adaptive else design)
    report_drift(
        report, epochs, {"gain": "Gain"}, order="start_s", conditions=[*_KEYS, "direction"]
    )


def _conditions(epochs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    table = mean_by(epochs, _KEYS, "gain", confidence)
    sides = {"": epochs["direction"].notna()}
    sides |= {f"_{way}": epochs["direction"] == way for way in ("clockwise", "anticlockwise")}
    columns = {"saccades_hz": epochs["saccades_hz"], "lag_deg": epochs["lag_deg"]}
    for suffix, chosen in sides.items():
        for eye in "left_gain", "right_gain":
            columns[eye + suffix] = epochs[eye].where(chosen)
    wide = epochs[["fish", *_KEYS]].assign(**columns)
    means = wide.groupby([*_KEYS, "fish"], dropna=False).mean().groupby(_KEYS, dropna=False).mean()
    return table.merge(means.reset_index(), on=_KEYS)


def _series(epochs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each factor that varies, the epochs in which most levels of it, and nothing else, do."""
    for factor in FACTORS:
        rows = epochs[epochs["frequency_hz"] > 0] if factor == "frequency_hz" else epochs
        groups = [g for _, g in rows.groupby([k for k in _KEYS if k != factor], dropna=False)]
        best = max(groups, key=lambda g: (g[factor].nunique(), len(g)), default=rows)
        if best[factor].nunique() > 1:
            yield factor, best


def _by_eye(report: Report, factor: str, rows: pd.DataFrame, n: str) -> None:
    caption = "Each eye and direction. Clockwise is towards the nose for the left eye."
    gains, rates = report.figure("by_eye", caption, 1, 2, n=n)
    for (way, part), line in zip(rows.groupby("direction"), ("--", "-", ":"), strict=False):
        for eye, colour in zip(("left", "right"), COLOURS, strict=False):
            curve = mean_by(part, [factor], f"{eye}_gain", report.confidence)
            style = {"color": colour, "linestyle": line, "marker": "o", "label": f"{eye}, {way}"}
            gains.plot(curve[factor], curve[f"{eye}_gain"], **style)
    gains.set(xlabel=FACTORS[factor], ylabel="Gain")
    gains.set_ylim(bottom=min(0, gains.get_ylim()[0]))
    gains.legend()
    draw_tuning(report, rates, rows, factor, "saccades_hz", (FACTORS[factor], "Saccade rate (Hz)"))


def _thresholds(report: Report, rows: pd.DataFrame, factor: Any) -> "pd.Series[float]":
    found = {f: fit_threshold(factor, own[factor], own["gain"]) for f, own in rows.groupby("fish")}
    key, name = _THRESHOLD_KEYS[factor], THRESHOLDS[factor]
    for fish, threshold in found.items():
        if threshold.problem:
            report.warn(f"{name} is not given for {fish}, as {threshold.problem}.")
    table = pd.DataFrame(found.values(), pd.Index(found, name="fish"))
    report.table(key, f"{name}, with each larva's 95% credible interval.", table.reset_index())
    if len(known := table.dropna(subset="value")):
        value, low, high = known.iloc[0, :3]
        basis = "credible interval, for one fish"
        if len(known) > 1:
            *logs, basis = overall(np.log(known["value"]), report)
            value, low, high = map(math.exp, logs)
        report.result |= {key: value, f"{key}_ci": [low, high]}
        report.finding(f"{name}: {value:.3g} ({low:.3g} to {high:.3g}, {basis}).")
    return table["value"]


def report_traces(report: Report, shown: list[Shown]) -> None:
    if not (shown := shown[:_MOST_TRACES]):
        return
    report.section("What was removed", f"Up to two minutes of each of up to {_MOST_TRACES} larvae.")
    caption = (
        "The left eye (blue) and the right (orange). Black is left out of the gain, and a tick is "
        "a saccade. Stripes turn clockwise on grey, and anticlockwise or to and fro on yellow."
    )
    options: dict[str, Any] = {"wide": True, "height_in": 1.8, "squeeze": False, "main": True}
    panels = report.figure("slow_phase", caption, len(shown), 1, **options)[:, 0]
    for axes, (fish, trace, kept, saccades_s, epochs) in zip(panels, shown, strict=True):
        for epoch in epochs:
            colour = GREY if epoch.speed_deg_s > 0 and not epoch.frequency_hz else "#F0E442"
            axes.axvspan(epoch.start_s, epoch.end_s, color=colour, alpha=0.18, linewidth=0)
        for eye, marks, colour in zip(trace[1:], kept, COLOURS, strict=False):
            axes.plot(trace[0], eye, color="black", linewidth=0.4)
            axes.plot(trace[0], np.where(marks | (not epochs), eye, np.nan), color=colour, lw=0.9)
        ticks = {"transform": axes.get_xaxis_transform(), "color": "black", "linewidth": 0.6}
        axes.vlines(saccades_s, 0.93, 1, **ticks)
        axes.set(title=fish, ylabel="Angle (°)", xmargin=0.003, ymargin=0.15)
        axes.set_xlim(trace[0, 0], max(trace[0, -1], trace[0, 0] + 1))
    panels[-1].set_xlabel("Time (s)")
