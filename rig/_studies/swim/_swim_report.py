"""The report on free fish."""

from typing import Any

import numpy as np
import pandas as pd

from analysis._stats import counted
from rig._analyze import draw_tuning, mean_by, means_by, overall
from rig._report import COLOURS, GREY, Report
from rig._studies.swim._measures import TURN_EDGES_DEG, Measured
from rig._studies.swim._pooled import pooled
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
_MOST_DRAWN, _MOST_TICKS, _MOST_PANELS = 6, 8, 3


def write(report: Report, parts: list[Measured], merge: bool) -> None:
    parts = [part for part in parts if len(part.fish)]
    report.result = {"fish": [], "means": {}, "responses": [], "identity_doubts": 0}
    if not parts:
        report.finding("No fish was tracked.")
        return
    fish, activity, trials, arenas = pooled(report, parts, merge)
    together = any(part.layout.count > 1 for part in parts)
    # In one arena alone, its fish are all that there is to go by.
    units = arenas if len({*arenas.values()}) > 1 else {name: name for name in arenas}
    if together and units is arenas:
        report.replicate = "arena"
        report.finding(
            "Fish that swim together sway each other, so the replicate is the arena: each dish or "
            "well gives the mean of its fish."
        )
    elif together:
        report.warn(
            "These fish swam together and swayed each other, so intervals over them are too "
            "narrow. Repeat with several groups, and analyse those at once."
        )
    report.result["fish"], n = fish.to_dict("records"), counted(len(fish), "fish")
    scaled = fish["speed_mm_s"].notna().all()
    if not scaled:
        report.warn(
            "Without a scale, distances are in body lengths. Give one with --set px_per_mm=N."
        )
    speed, other = ("speed_mm_s", "speed_lengths_s")[:: 1 if scaled else -1]
    labels = {k: label for k, label in _LABELS.items() if k != other and fish[k].notna().any()}
    each = fish.set_index("fish")
    of_units = each.groupby(units).mean()
    for name, label in labels.items():
        mean, low, high, basis = overall(of_units[name].dropna(), report)
        report.result["means"][name] = {"mean": mean, "ci": [low, high]}
        interval = f", {low:.3g} to {high:.3g}" if np.isfinite(low) else ""
        report.finding(f"{label}: {mean:.3g}{interval} ({basis if interval else n}).")
    _report_doubts(report, fish, parts)
    extra = dict.fromkeys(name for part in parts for name in part.own_results)
    for number, (experiment, own) in enumerate(trials.groupby("experiment")):
        name = str(experiment) if experiment in _RESPONSES else f"own-{number + 1}"
        given = {key: key for key in extra if key in own and own[key].notna().any()}
        values, names = _report_responses(report, str(experiment), name, own, given, units)
        each, labels = each.join(values), names | labels
    report.replicate = "arena" if together else report.replicate
    report.measures(each.groupby(arenas, sort=False).mean(), labels)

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
    report: Report,
    experiment: str,
    stem: str,
    trials: pd.DataFrame,
    given: dict[str, str],
    units: dict[str, str],
) -> tuple[Any, dict[str, str]]:
    """Returns each fish's chief response at each level, and their labels.

    `given` are the experiment's own results, and `units` each fish's replicate.
    """
    factor, responses = _RESPONSES.get(experiment, _OWN)
    if experiment not in _RESPONSES and not trials["locked"].any():
        responses = _RESPONSES["light-dark"][1]
    if "speed_lengths_s" in responses and trials["speed_mm_s"].notna().all():
        responses = responses | {"speed_mm_s": _LABELS["speed_mm_s"]}
    responses = given | responses
    means = trials
    if report.replicate == "arena":
        means = trials.groupby(["fish", "level"], as_index=False)[[*responses]].mean()
        means["fish"] = means["fish"].map(units)
    report.section(f"Responses in {experiment}", "Each fish is averaged first.")
    caption = f"Means with their intervals (black), and each {report.replicate} (grey)."
    n = counted(trials["fish"].nunique(), "fish")
    twice = "speed_lengths_s" * ("speed_mm_s" in responses)
    drawn = [name for name in responses if name != twice][:_MOST_PANELS]
    panels = report.figure(stem, caption, 1, len(drawn), n=n, main=True)
    for axes, name in zip(panels, drawn, strict=True):
        draw_tuning(report, axes, means, "level", name, (factor, responses[name]))
        if len(levels := trials["level"].unique()) <= _MOST_TICKS:
            axes.set_xticks(levels, [f"{level:g}" for level in levels])
        if len(levels) == 1:  # A line through one point would not show.
            own = means.groupby("fish")[name].mean()
            aside = 0.02 * (abs(levels[0]) or 1) * np.linspace(0.3, 1, len(own))
            axes.plot(levels[0] + aside, own, ".", color=GREY)
            axes.set_xlim(levels[0] + 3 * aside[-1] * np.array([-1, 1]))
        if name.endswith("fraction"):
            axes.set_ylim(-0.03, 1.03)
        if name in ("towards_fraction", "away_fraction"):
            axes.axhline(0.5, color=GREY, linestyle=":", linewidth=0.8)
    chief = next(iter(responses))
    table = means_by(means, ["level"], list(responses), report.confidence)
    if means is not trials:
        counts = mean_by(trials, ["level"], chief, report.confidence)[["fish", "trials"]]
        table = table.assign(arenas=table["fish"], **counts)
    over = "fish" if means is trials else "arenas"
    report.table(stem, f"Means over {over}. The level is: {factor}.", table)
    report.result["responses"] += table.assign(experiment=experiment).to_dict("records")
    known = table.dropna(subset=chief)[[chief, "level"]].to_numpy()
    told = ", ".join(f"{value:.2f} at {level:g}" for value, level in known) or "none"
    report.finding(f"{responses[chief]}, by {factor.lower()}: {told} ({n}).")
    values = trials.groupby(["fish", "level"])[[*given] or [chief]].mean().unstack()
    names = {(key, at): f"{stem.replace('-', '_')}_{key}_at_{at:g}" for key, at in values}
    order = sorted(names, key=lambda pair: ([*responses].index(pair[0]), -pair[1]))
    labels = {names[key, at]: f"{responses[key]} at {at:g}" for key, at in order}
    return values.set_axis([*names.values()], axis=1), labels
