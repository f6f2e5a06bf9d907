"""`fishrig analyze omr`."""

from dataclasses import replace

from analysis.omr import analyze_with
from rig._analyze import Subject
from rig._batch import Work
from rig._report import Report
from rig._studies.optomotor._bout_report import report_bouts
from rig._studies.optomotor._inputs import Parameters, Part, pooled_trials, read
from rig._studies.optomotor._latency_report import empty_result, report_latencies
from rig._stytra import is_stytra

_TRIALS_WORTH_PROCESSES = 25_000


def _report(report: Report, parts: list[Part], settings: Parameters, work: Work) -> None:
    report.result = empty_result()
    trials = pooled_trials(parts, settings, report.warn)
    if len(trials):
        pool = work if len(trials) > _TRIALS_WORTH_PROCESSES else replace(work, jobs=1)
        report_latencies(report, analyze_with(trials, settings, work.step, pool.map), settings)
    elif all(part.others is None for part in parts):
        report.finding("There is no usable trial of latency to a grating, so L(v) is not fitted.")
    report_bouts(report, parts)


SUBJECT = Subject(
    title="Optomotor response",
    help="Latency to swim: L(v), exponential tests, and the Poisson and integrator models.",
    settings=Parameters,
    read=read,
    report=_report,
    experiments=("omr", "omr-period", "omr-gain", "visual-loom"),
    streams=("bouts",),
    claims=is_stytra,
)
