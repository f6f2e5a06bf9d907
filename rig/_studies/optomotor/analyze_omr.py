"""`fishrig analyze omr`."""

from dataclasses import replace

import numpy as np

from analysis._stats import Scatter
from analysis.omr import analyze_with, mean_latency_s
from rig._analyze import Subject
from rig._batch import Work
from rig._report import Report
from rig._studies.optomotor._bout_report import report_bouts
from rig._studies.optomotor._inputs import Parameters, Part, pooled_trials, read
from rig._studies.optomotor._latency_report import empty_result, report_latencies
from rig._studies.optomotor._trial_report import report_display_delay, report_trials
from rig._stytra import is_stytra

_TRIALS_WORTH_PROCESSES = 25_000
_ASSUMED_SPREAD = 0.3


def _report(report: Report, parts: list[Part], settings: Parameters, work: Work) -> None:
    report.result = empty_result()
    trials = pooled_trials(parts, settings, report.warn)
    if len(trials):
        pool = work if len(trials) > _TRIALS_WORTH_PROCESSES else replace(work, jobs=1)
        result = analyze_with(trials, settings, work.step, pool.map)
        report_latencies(report, result, settings)
        report_display_delay(report, trials)
        report_trials(report, result, parts)
    elif all(part.others is None for part in parts):
        report.finding("There is no usable trial of latency to a grating, so L(v) is not fitted.")
    report_bouts(report, parts)


def _of_the_paper() -> Scatter:
    """Each of its 30 speeds twice. An exponential latency's s.d. is its mean."""
    latencies_s = mean_latency_s(np.arange(1.0, 31.0))
    mean_s, trial_sd_s = float(latencies_s.mean()), float(np.sqrt(np.mean(latencies_s**2)))
    source = (
        "Poisson fish with the L(v) of Portugues et al. at 1 to 30 mm/s. It is our assumption that "
        f"fish differ by {_ASSUMED_SPREAD:.0%}: set spread, or name a pilot"
    )
    return Scatter(mean_s, _ASSUMED_SPREAD * mean_s, trial_sd_s, 60, positive=True, source=source)


SUBJECT = Subject(
    title="Optomotor response",
    help="Latency to swim: L(v), exponential tests, and the Poisson and integrator models.",
    settings=Parameters,
    read=read,
    report=_report,
    experiments=("omr", "omr-period", "omr-gain", "visual-loom"),
    streams=("bouts",),
    claims=is_stytra,
    replicate="fish",
    same_names=lambda settings: settings.merge_fish,
    typical={"mean_latency_s": _of_the_paper()},
)
