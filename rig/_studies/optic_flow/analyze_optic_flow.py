"""`fishrig analyze optic-flow`: what the VS cells do with rotations and with injected current."""

from typing import Any

from rig._analyze import Subject
from rig._batch import Work
from rig._report import Report
from rig._studies.optic_flow._inputs import OpticFlowAnalysis, read


def _report(report: Report, parts: list[Any], settings: OpticFlowAnalysis, work: Work) -> None:
    from rig._studies.optic_flow._report import write

    write(report, parts, settings)


SUBJECT = Subject(
    title="Optic flow in the VS cells",
    help="Filling in behind blank patches, and the spread of injected current, from optic-flow and "
    "current-injection sessions or a table of potentials.",
    settings=OpticFlowAnalysis,
    read=read,
    report=_report,
    experiments=("optic-flow", "current-injection"),
    replicate="fly",
    apart=("speed_deg_s", "axis_deg", "blank_deg", "current_na", "injected_cell", "experiment"),
    same_names=lambda settings: settings.merge_flies,
)
