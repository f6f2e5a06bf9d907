"""The findings, cautions and sections of the looming report."""

from analysis import _stats
from analysis.focus import FocusResult
from rig._report import Report
from rig._studies.focus._looming_bursts import report_burst_fraction, report_cells
from rig._studies.focus._looming_contrasts import report_contrasts
from rig._studies.focus._looming_focus import report_curves, report_focal_points
from rig._studies.focus._looming_intervals import report_intervals
from rig._studies.focus._looming_replicates import report_replicates
from rig._studies.focus._looming_stimulus import report_planning, report_speed

SECTIONS = (
    report_focal_points,
    report_contrasts,
    report_curves,
    report_speed,
    report_burst_fraction,
    report_intervals,
    report_cells,
    report_replicates,
    report_planning,
)

_ADVICE = {
    "too few trials": "too few trials to locate the focal point. Add trials, cells or sessions.",
    "no response": "the cells do not respond to the sphere, so there is no focal point.",
    "no peak": "i_F has no peak inside the path, so there is no focal point by that method.",
}


def _against_the_rate(result: FocusResult) -> str:
    null = result.rate_null
    if not (result.burst_interval_cm and null.excess_ci):
        return ""
    excess = "{:+.3f} ({:+.3f} to {:+.3f})".format(null.excess, *null.excess_ci)
    if null.exceeded:
        return f" Near the fish, BF exceeds that from the rate alone by {excess}."
    also = ""
    if null.interval_cm:
        also = "the rate alone gives {:g} to {:g} cm, and ".format(*null.interval_cm)
    return (
        f" The BF interval is no evidence of bursting: {also}BF near the fish differs from the "
        f"rate's by {excess}."
    )


def describe_condition(report: Report, result: FocusResult, max_interval_cm: float) -> None:
    label, peak = result.condition.label, result.by_distance
    sentence = f"{result.headline[0].upper()}{result.headline[1:]}."
    if peak.distance_cm is not None and peak.ci_cm:
        sentence += " By distance: {:.2f} cm ({:.2f} to {:.2f}).".format(
            peak.distance_cm, *peak.ci_cm
        )
    report.finding(sentence + _against_the_rate(result))
    if result.status != "ok":
        report.warn(f"{label}: {_ADVICE[result.status]}")
    elif (ci_cm := result.focal_point.ci_cm) and ci_cm[1] - ci_cm[0] > max_interval_cm:
        report.warn(
            f"{label}: {_stats.counted(result.cells, 'cell')} leave the population's focal point "
            "uncertain. More trials can narrow its interval only so far, so add cells."
        )
    if result.censored_s:
        report.warn(
            f"{label}: {result.censored_s:.3g} s of the cells' sweeps were not observed, and are "
            "censored. Neither their time nor their spikes count, and the rest of each sweep does."
        )
    if result.unobserved_cm:
        report.warn(
            f"{label}: {result.unobserved_cm:g} cm of the path was observed in hardly any sweep. "
            "The curves are blank there, and a focal point beside it is withheld."
        )
    if result.near_end:
        report.warn(
            f"{label}: the smoothing around the focal point reaches past the end of the data, and "
            "may have moved it. Compare with a shorter rate_smoothing_s."
        )
    if result.condition.adaptive:
        report.warn(
            "In adaptive trials the cells' own bursts end the approach, which biases the curves "
            "where few sweeps are left. Use fixed paths to locate the focal point."
        )
