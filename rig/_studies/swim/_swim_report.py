"""The report on free fish."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from analysis._stats import counted
from rig._analyze import draw_tuning, means_by, overall
from rig._report import COLOURS, GREY, Report
from rig._studies.swim._measures import TURN_EDGES_DEG, Measured, with_rates
from rig._studies.swim._swim_figures import draw_activity, draw_places, draw_plate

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
_OWN = "Level", _TOWARDS | _RATE  # For a user's own experiment.
_OF_BOUTS = ["bout_distance_mm", "bout_peak_mm_s", "turn_deg", "turn_size_deg"]
_MOST_DRAWN, _MOST_TICKS = 6, 8


def write(report: Report, parts: list[Measured], merge: bool) -> None:
    parts = [part for part in parts if len(part.fish)]
    report.result = {"fish": [], "means": {}, "responses": [], "identity_doubts": 0}
    if not parts:
        report.finding("No fish was tracked.")
        return
    fish, activity, trials = _pooled(report, parts, merge)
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
    _report_doubts(report, fish, parts)
    each = fish.set_index("fish")
    for number, (experiment, own) in enumerate(trials.groupby("experiment")):
        name = str(experiment) if experiment in _RESPONSES else f"own-{number + 1}"
        values, names = _report_responses(report, str(experiment), name, own)
        each, labels = each.join(values), names | labels
    report.measures(each, labels)

    report.section("Swimming", "Rates count only the time in which each fish was tracked.")
    for number, part in enumerate(parts[:_MOST_DRAWN]):
        draw_places(report, part, number)
        draw_plate(report, part, number, speed, _LABELS[speed])
    turns = sum(part.turns.sum(axis=0) for part in parts)
    axes = report.figure("turns", "Every bout's turn.", n=n)
    axes.stairs(turns, TURN_EDGES_DEG, fill=True, color=COLOURS[0])
    axes.set(xlabel="Turn to the left (°)", ylabel="Bouts", xticks=range(-180, 181, 90))
    draw_activity(report, activity, _dark_s(parts), speed, _LABELS[speed])
    report.table("fish", "Each fish.", fish)
    report.table("activity", "Each fish in each bin of time.", activity)
    if len(trials):
        report.table("trials", "Each fish's own trials.", trials)


def _pooled(report: Report, parts: list[Measured], merge: bool) -> list[pd.DataFrame]:
    """A row for each fish, for each of its bins of time, and for each of its trials.

    Every plate has an A1, so a name that two inputs share gets the input's before it.
    """
    uses = Counter(name for part in parts for name in part.fish["fish"])
    renamed = [
        {n: f"{part.name}: {n}" for n in part.fish["fish"] if uses[n] > 1}
        if not (merge or part.known)
        else {}
        for part in parts
    ]
    if any(renamed):
        report.warn(
            "Some fish or wells have one name in several inputs, and are taken as different fish. "
            "If they are the same, set merge_fish=true."
        )
    tables = []
    for name in "fish", "activity", "trials":
        frames = [
            getattr(part, name).replace({"fish": names})
            for part, names in zip(parts, renamed, strict=True)
        ]
        tables.append(pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True))
    fish = tables[0].groupby("fish", sort=False).sum(skipna=False).reset_index()
    fish[_OF_BOUTS] = fish[_OF_BOUTS].div(fish["bouts"].where(fish["bouts"] > 0), axis=0)
    fish["wall_fraction"] = fish.pop("wall_s") / fish["tracked_s"]
    return [with_rates(table) for table in (fish, *tables[1:])]


def _report_doubts(report: Report, fish: pd.DataFrame, parts: list[Measured]) -> None:
    count = report.result["identity_doubts"] = int(fish["identity_doubts"].sum())
    if count:
        report.finding(
            f"Identity was in doubt in {count:,} stretch{'es' * (count > 1)}, of "
            f"{fish['doubtful_s'].sum():.1f} s in all and {(fish['identity_doubts'] > 0).sum()} "
            "fish. After one, a fish's measures may be another's."
        )
    elif any(part.layout.count > 1 for part in parts):
        report.finding("Identity was never in doubt.")


def _dark_s(parts: list[Measured]) -> Any:
    """The start and end of each step of the dimmest light, if all the inputs share them."""
    spans = []
    for part in parts:
        steps = part.trials[part.trials["experiment"] == "light-dark"].drop_duplicates("trial")
        dark = steps[(steps["level"] == steps["level"].min()) & (steps["level"].nunique() > 1)]
        spans.append(dark[["start_s", "end_s"]].to_numpy(float) - part.first_s)
    same = all(s.shape == spans[0].shape and np.allclose(s, spans[0], 0.01, 1) for s in spans)
    return spans[0] if same else ()


def _report_responses(
    report: Report, experiment: str, stem: str, trials: pd.DataFrame
) -> tuple[Any, dict[str, str]]:
    """Returns each fish's chief response at each level, and their labels."""
    factor, responses = _RESPONSES.get(experiment, _OWN)
    if experiment not in _RESPONSES and not trials["locked"].any():
        responses = _RESPONSES["light-dark"][1]
    if "speed_lengths_s" in responses and trials["speed_mm_s"].notna().all():
        responses = responses | {"speed_mm_s": _LABELS["speed_mm_s"]}
    report.section(f"Responses in {experiment}", "Each fish is averaged first.")
    caption = "Means with their intervals (black), and each fish (grey)."
    n = counted(trials["fish"].nunique(), "fish")
    drawn = [name for name in responses if name != "speed_lengths_s" or len(responses) == 2]
    panels = report.figure(stem, caption, 1, len(drawn), n=n, main=True)
    for axes, name in zip(panels, drawn, strict=True):
        draw_tuning(report, axes, trials, "level", name, (factor, responses[name]))
        if len(levels := trials["level"].unique()) <= _MOST_TICKS:
            axes.set_xticks(levels, [f"{level:g}" for level in levels])
        if len(levels) == 1:  # A line through one point would not show.
            own = trials.groupby("fish")[name].mean()
            aside = 0.02 * (abs(levels[0]) or 1) * np.linspace(0.3, 1, len(own))
            axes.plot(levels[0] + aside, own, ".", color=GREY)
            axes.set_xlim(levels[0] + 3 * aside[-1] * np.array([-1, 1]))
        if name.endswith("fraction"):
            axes.set_ylim(-0.03, 1.03)
        if name in ("towards_fraction", "away_fraction"):
            axes.axhline(0.5, color=GREY, linestyle=":", linewidth=0.8)
    chief = next(iter(responses))
    table = means_by(trials, ["level"], list(responses), report.confidence)
    report.table(stem, f"Means over fish. The level is: {factor}.", table)
    report.result["responses"] += table.assign(experiment=experiment).to_dict("records")
    known = table.dropna(subset=chief)[[chief, "level"]].to_numpy()
    told = ", ".join(f"{value:.2f} at {level:g}" for value, level in known) or "none"
    report.finding(f"{responses[chief]}, by {factor.lower()}: {told} ({n}).")
    values = trials.groupby(["fish", "level"])[chief].mean().unstack()
    names = {level: f"{stem.replace('-', '_')}_{chief}_at_{level:g}" for level in values}
    labels = {name: f"{responses[chief]} at {level:g}" for level, name in reversed(names.items())}
    return values.rename(columns=names), labels
