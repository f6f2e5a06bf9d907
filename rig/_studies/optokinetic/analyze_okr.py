"""`fishrig analyze okr`."""

from rig._analyze import Subject, pool_animals
from rig._batch import Work
from rig._report import Report
from rig._studies.optokinetic._inputs import Parameters, Part, read
from rig._studies.optokinetic._trials import FACTORS
from rig._stytra import is_stytra


def _report(report: Report, parts: list[Part], settings: Parameters, work: Work) -> None:
    from rig._studies.optokinetic._gain_report import report_gains, report_traces

    report.result = {
        "conditions": [],
        "fish": [],
        "acuity_cycles_deg": None,
        "contrast_threshold": None,
        "saccade_count": sum(part.saccades for part in parts),
    }
    named = [(p.name, p.epochs, p.is_table and not settings.merge_fish) for p in parts]
    epochs = pool_animals(named, report.warn)
    if len(epochs) and epochs["gain"].notna().any():
        report_gains(report, epochs[epochs["speed_deg_s"] > 0])
    else:
        report.finding(
            f"There are {report.result['saccade_count']} saccades. No motion of the stimulus is "
            "recorded with enough slow phase, so there is no gain."
        )
    report_traces(report, [shown for part in parts for shown in part.shown])


SUBJECT = Subject(
    title="Optokinetic response",
    help="Eye movements: gain by eye and direction, saccade rate, tuning curves and acuity.",
    settings=Parameters,
    read=read,
    report=_report,
    experiments=("okr", "okr-adaptive"),
    streams=("saccades",),
    claims=is_stytra,
    replicate="fish",
    apart=(*FACTORS, "eye"),
    same_names=lambda settings: settings.merge_fish,
)
