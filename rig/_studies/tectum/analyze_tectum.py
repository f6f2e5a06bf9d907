"""`analyze tectum`."""

from pathlib import Path
from typing import Any

from analysis._stats import Scatter
from rig._analyze import Source, Subject
from rig._batch import Work
from rig._report import Report
from rig._studies.tectum._settings import TectumOptions

_PUBLISHED = "Shallcross et al.'s nine fish"


def _read(source: Source, options: TectumOptions) -> Any:
    from rig._studies.tectum._fish import read

    return read(source, options)


def _report(report: Report, parts: list[Any], options: TectumOptions, work: Work) -> None:
    from rig._studies.tectum._report import write

    write(report, parts, options, work)


def _claims(path: Path) -> bool:
    from analysis.tectum import plane_folders

    return bool(plane_folders(path))


SUBJECT = Subject(
    title="Information in the optic tectum",
    help=(
        "Map what tectal neurons tell about dots and gratings.\n\n"
        "An input is a response table (fish, neuron, kind, direction, size_deg, response, and "
        "optionally x_um, y_um), or suite2p's output with its timing. The timing is a session or "
        "an epoch table (kind, direction, size_deg, start_s, end_s): name it after the suite2p "
        "folder, or keep that folder inside the session or beside epochs.csv."
    ),
    settings=TectumOptions,
    read=_read,
    report=_report,
    experiments=("tectum",),
    claims=_claims,
    depends_on=TectumOptions.files,
    replicate="fish",
    apart=("kind", "direction", "size_deg"),
    typical={
        "mean_mi_local_bits": Scatter(0.31, 0.05, 0.0, 1, positive=True, source=_PUBLISHED),
        "mean_mi_whole_field_bits": Scatter(0.27, 0.02, 0.0, 1, positive=True, source=_PUBLISHED),
        "responsive_fraction": Scatter(0.46, 0.07, 0.0, 1, positive=True, source=_PUBLISHED),
    },
    shortcuts={
        "--bayes": "models",
        "--mask": "mask",
        "--coordinates": "coordinates",
        "--template": "template",
    },
)
