"""The report on free fish."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from analysis._stats import counted
from rig._analyze import draw_tuning, mean_by, overall
from rig._report import COLOURS, GREY, Report
from rig._studies.swim._measures import TURN_EDGES_DEG, Measured

_LABELS = {
    "bout_rate_hz": "Bout rate (Hz)",
    "speed_mm_s": "Mean speed (mm/s)",
    "speed_lengths_s": "Mean speed (body lengths/s)",
    "turn_deg": "Mean turn to the left (°)",
    "turn_size_deg": "Size of turns (°)",
    "wall_fraction": "Share of time near the wall",
}
_TOWARDS = {"towards_fraction": "Share of turns to the side"}
_RATE = {"bout_rate_hz": _LABELS["bout_rate_hz"]}
# Each experiment's factor, and its responses.
_RESPONSES = {
    "free-omr": ("Speed (mm/s)", _TOWARDS | _RATE),
    "free-dots": ("Coherence", _TOWARDS | _RATE),
    "phototaxis": ("Contrast", _TOWARDS | _RATE),
    "free-loom": (
        "l/v (s)",
        {"escape_fraction": "Share of looms escaped", "away_fraction": "Share of escapes away"},
    ),
    "light-dark": ("Light", _RATE | {"speed_lengths_s": _LABELS["speed_lengths_s"]}),
}
_MOST_DRAWN, _MOST_NAMED = 6, 24


def write(report: Report, parts: list[Measured]) -> None:
    parts = [part for part in parts if len(part.fish)]
    report.result = {"fish": [], "means": {}, "responses": []}
    if not parts:
        report.finding("No fish was tracked.")
        return
    fish, activity, trials = (_pooled(parts, name) for name in ("fish", "activity", "trials"))
    report.result["fish"], n = fish.to_dict("records"), counted(len(fish), "fish")
    scaled = fish["speed_mm_s"].notna().all()
    if not scaled:
        report.warn(
            "Without a scale, distances are in body lengths. Give one with --set px_per_mm=N."
        )
    speed, other = ("speed_mm_s", "speed_lengths_s")[:: 1 if scaled else -1]
    labels = {k: label for k, label in _LABELS.items() if k != other and fish[k].notna().any()}
    for name, label in labels.items():
        mean, low, high, basis = overall(fish[name].dropna(), report)
        report.result["means"][name] = {"mean": mean, "ci": [low, high]}
        interval = f", {low:.3g} to {high:.3g}" if np.isfinite(low) else ""
        report.finding(f"{label}: {mean:.3g}{interval} ({basis if interval else n}).")
    each = fish.set_index("fish")
    for experiment, own in trials.groupby("experiment"):
        if experiment in _RESPONSES:
            values, names = _report_responses(report, str(experiment), own)
            each, labels = each.join(values), names | labels
    report.measures(each, labels)

    report.section("Swimming", "Rates count only the time in which each fish was tracked.")
    for number, part in enumerate(parts[:_MOST_DRAWN]):
        _draw_places(report, part, number)
    turns = sum(part.turns for part in parts)
    axes = report.figure("turns", "Every bout's turn.", n=n)
    axes.stairs(turns, TURN_EDGES_DEG, fill=True, color=COLOURS[0])
    axes.set(xlabel="Turn to the left (°)", ylabel="Bouts", xticks=range(-180, 181, 90))
    _draw_activity(report, activity, speed, n)
    report.table("fish", "Each fish.", fish)
    report.table("activity", "Each fish in each bin of time.", activity)
    if len(trials):
        report.table("trials", "Each fish's own trials.", trials)


def _pooled(parts: list[Measured], table: str) -> pd.DataFrame:
    """Every plate has an A1, so a name that two inputs share gets the input's before it."""
    uses = Counter(name for part in parts for name in part.fish["fish"])
    frames = []
    for part in parts:
        names = {n: f"{part.name}: {n}" if uses[n] > 1 else n for n in part.fish["fish"]}
        rows = getattr(part, table)
        frames.append(rows.assign(fish=rows["fish"].map(names)))
    return pd.concat([rows for rows in frames if len(rows)] or frames[:1], ignore_index=True)


def _report_responses(
    report: Report, experiment: str, trials: pd.DataFrame
) -> tuple[Any, dict[str, str]]:
    """Returns each fish's chief response at each level, and their labels."""
    factor, responses = _RESPONSES[experiment]
    report.section(f"Responses in {experiment}", "Each fish is averaged first.")
    caption = "Means with their intervals (black), and each fish (grey)."
    n = counted(trials["fish"].nunique(), "fish")
    panels = report.figure(experiment, caption, 1, len(responses), n=n, main=True)
    for axes, (name, label) in zip(panels, responses.items(), strict=True):
        draw_tuning(report, axes, trials, "level", name, (factor, label))
    tables = [mean_by(trials, ["level"], name, report.confidence) for name in responses]
    chief, second = responses
    table = tables[0].join(tables[1].filter(like=second))
    report.table(experiment, f"Means over fish. The level is: {factor}.", table)
    report.result["responses"] += table.assign(experiment=experiment).to_dict("records")
    told = ", ".join(f"{row[chief]:.2f} at {row['level']:g}" for _, row in table.iterrows())
    report.finding(f"{responses[chief]}, by {factor.lower()}: {told} ({n}).")
    values = trials.groupby(["fish", "level"])[chief].mean().unstack()
    names = {level: f"{experiment.replace('-', '_')}_{chief}_at_{level:g}" for level in values}
    labels = {name: f"{responses[chief]} at {level:g}" for level, name in reversed(names.items())}
    return values.rename(columns=names), labels


def _draw_places(report: Report, part: Measured, number: int) -> None:
    caption = f"{part.name}: paths in the first {part.path_s:.0f} s, and time spent in all."
    n = counted(len(part.fish), "fish")
    paths, occupancy = report.figure(
        f"places_{number}", caption, 1, 2, n=n, main=not number, height_in=3.6
    )
    for fish, path in enumerate(part.paths_px.T):
        paths.plot(path.real, path.imag, color=COLOURS[fish % len(COLOURS)], linewidth=0.5)
    (width, height), seconds = part.extent_px, np.ma.masked_equal(part.occupancy_s, 0)
    image = occupancy.imshow(seconds, "viridis", extent=(0, width, height, 0))
    occupancy.figure.colorbar(image, ax=occupancy, label="Time (s)", shrink=0.8)
    for axes in paths, occupancy:
        for outline in part.outlines_px:
            axes.plot(outline.real, outline.imag, color=GREY, linewidth=0.5)
        right, bottom = (
            np.max(v, initial=most)
            for v, most in ((np.real(part.outlines_px), width), (np.imag(part.outlines_px), height))
        )
        axes.set(
            xlim=(0, right), ylim=(bottom, 0), aspect="equal", xlabel="x (px)", ylabel="y (px)"
        )


def _draw_activity(report: Report, activity: pd.DataFrame, speed: str, n: str) -> None:
    grid = activity.pivot(index="fish", columns="start_s", values=speed)
    grid = grid.reindex(activity["fish"].unique())
    unit, per = ("h", 3600) if grid.columns.max() > 7200 else ("s", 1)
    times = grid.columns.to_numpy(float) / per
    caption = "Each fish's speed over time, and their mean. White is untracked."
    wells, mean = report.figure("activity", caption, 2, 1, n=n, main=True, wide=True, sharex=True)
    edges = np.append(times, times[-1] + (times[-1] - times[-2] if len(times) > 1 else 1))
    mesh = wells.pcolormesh(edges, np.arange(len(grid) + 1) - 0.5, grid.to_numpy(), rasterized=True)
    wells.figure.colorbar(mesh, ax=wells, label=_LABELS[speed])
    named = slice(None, None, 1 + len(grid) * 2 // (_MOST_NAMED + 1))
    wells.set_yticks(range(len(grid))[named], grid.index[named], parse_math=False)
    wells.invert_yaxis()
    mean.stairs(grid.mean(), edges, color="black", baseline=None)
    mean.set(xlabel=f"Time ({unit})", ylabel=_LABELS[speed])
    report.curve("activity", grid.columns, grid.mean(), xlabel="Time (s)", ylabel=_LABELS[speed])
