"""Each cell's own readouts, by which groups are compared, and their drift over trials."""

from analysis._stats import Scatter
from analysis.focus import Population, cell_measures, sweep_levels
from rig._analyze import report_drift, trial_numbers
from rig._report import Report
from rig._studies.focus._looming_style import DISTANCE, Results, centres_cm, frame

_MEASURES = {
    "focal_point_by_distance_cm": "Focal point by distance (cm)",
    "burst_onset_cm": "Burst onset (cm)",
    "baseline_rate_hz": "Baseline rate (Hz)",
    "near_rate_hz": "Rate, nearest quarter (Hz)",
    "baseline_burst_fraction": "Baseline burst fraction",
    "near_burst_fraction": "BF, nearest quarter",
}
_DRIFTING = ("baseline_rate_hz", "near_rate_hz", "near_burst_fraction")

TYPICAL = {
    "focal_point_by_distance_cm": Scatter(
        1.37,
        0.2,
        0.5,
        10,
        source="Clarke et al.'s focal point and trials. They give no scatter, so both s.d. are "
        "assumed",
    ),
    "baseline_rate_hz": Scatter(
        17.06,
        5.1,
        3.9,
        10,
        positive=True,
        source="Clarke et al.'s mean; a quarter of their range; and their CV, over 1 s of baseline",
    ),
}


def report_replicates(report: Report, population: Population, results: Results) -> None:
    cells = frame(cell_measures(population)).T
    factors = ("direction", "speed_cm_s", "diameter_cm", "pause_s")
    design = {name: [getattr(result.condition, name) for result in results] for name in factors}
    report.measures(cells, _MEASURES, design)
    report.table(
        "cell_measures",
        "Each cell's own readouts, averaged over its conditions, with standard errors over trials.",
        cells.rename_axis("cell").reset_index(),
    )
    most = max(results, key=lambda result: result.trials)
    for name, x, y, label in (
        ("rate_hz", most.distance_cm, most.rate_hz, "Rate (Hz)"),
        ("burst_fraction", centres_cm(most), most.burst_fraction, "Burst fraction"),
    ):
        low, high = (y - most.reach[name]).clip(0), y + most.reach[name]
        caption = f"{label}, in the group's condition with most trials."
        report.curve(name, x, y, low, high, xlabel=DISTANCE, ylabel=label, caption=caption)

    trials = frame(
        {"cell": sweep.cell, "trial": sweep.trial, "condition": result.condition.label}
        | sweep_levels(sweep, population.settings)
        for result in results
        for sweep in population.pooled(result.condition)
    )
    trials["trial"] = trial_numbers(trials["trial"])
    report_drift(report, trials, {k: _MEASURES[k] for k in _DRIFTING}, conditions=["condition"])
