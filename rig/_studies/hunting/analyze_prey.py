"""`fishrig analyze prey`."""

from typing import TYPE_CHECKING, Any

from analysis._settings import Settings
from analysis._stats import counted
from rig._analyze import Source, Subject, draw_tuning, means_by, report_drift, session_trials
from rig._batch import Work
from rig._report import Report

if TYPE_CHECKING:
    import pandas as pd

_FACTORS = {"size_deg": "Size (°)", "speed_deg_s": "Speed (°/s)"}
_MEASURES = {
    "hunt_fraction": "Share of trials with a hunt",
    "latency_s": "Latency to converge (s)",
    "towards_fraction": "Share of turns towards the dot",
}


class Parameters(Settings):
    """It has none: each trial was scored as it ran, or in a replay."""


def _read(source: Source, settings: Parameters) -> "pd.DataFrame":
    trials = session_trials(source, "prey")
    if doubtful := int(source.session.array("eyes")["doubtful"].sum()):
        source.warn(f"{source.name}: the eyes are doubtful in {doubtful:,} frames.")
    return trials


def _report(report: Report, parts: list[Any], settings: Parameters, work: Work) -> None:
    import pandas as pd

    trials = pd.concat(parts, ignore_index=True)
    report.result = {"conditions": []}
    if not len(trials) or not len(
        trials := trials[trials["outcome"].isin(["hunt", "no_response"])]
    ):
        report.finding("There is no trial in which a calm larva was shown the dot.")
        return
    turn = trials["turn_towards_rad"].astype(float)
    trials = trials.assign(
        hunt_fraction=(trials["outcome"] == "hunt").astype(float),
        latency_s=trials["latency_s"].astype(float),
        towards_fraction=(turn > 0).astype(float).where(turn.notna()),
    )
    conditions = means_by(trials, [*_FACTORS], [*_MEASURES], report.confidence)
    report.result["conditions"] = conditions.to_dict("records")
    n, best = counted(trials["fish"].nunique(), "fish"), conditions["hunt_fraction"].idxmax()
    if hunts := int(trials["hunt_fraction"].sum()):
        sentence = (
            "They are likeliest, {hunt_fraction:.0%}, at {size_deg:g}° and {speed_deg_s:g}°/s."
        )
        likeliest = sentence.format_map(conditions.loc[best])
        report.finding(f"The eyes converged in {hunts} of {len(trials)} trials ({n}). {likeliest}")
        report.finding(
            f"The first bout turned towards the dot in {(turn > 0).sum()} of {turn.count()}."
        )
    else:
        report.finding(f"The eyes never converged in {len(trials)} trials ({n}).")
    report.section("Hunting", "A hunt is a convergence that starts while the dot is shown.")
    factor = max(_FACTORS, key=lambda name: trials[name].nunique())
    caption = "Means with their intervals (black), and each larva (grey)."
    panels = report.figure("tuning", caption, 1, len(_MEASURES), n=n, main=True, sharex=True)
    for axes, (name, label) in zip(panels, _MEASURES.items(), strict=True):
        draw_tuning(report, axes, trials, factor, name, (_FACTORS[factor], label))
        axes.set_ylim(-0.03, 1.03 if name.endswith("fraction") else None)
    report.table("conditions", "Means over larvae.", conditions)
    report.table("trials", "Each trial that counts.", trials)
    design = {name: trials[name].unique() for name in _FACTORS}
    report.measures(trials.groupby("fish")[[*_MEASURES]].mean(), _MEASURES, design)
    report_drift(report, trials, dict([*_MEASURES.items()][:1]), conditions=[*_FACTORS])


SUBJECT = Subject(
    title="Hunting",
    help="Convergence and turns towards a small moving dot.",
    settings=Parameters,
    read=_read,
    report=_report,
    experiments=("prey",),
    replicate="fish",
    apart=(*_FACTORS,),
)
