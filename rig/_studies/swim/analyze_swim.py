"""`fishrig analyze swim`."""

from pathlib import Path
from typing import Any

from pydantic import Field

from analysis import InputError
from analysis._settings import Settings
from rig._analyze import Source, Subject
from rig._batch import Work
from rig._report import Report


class Parameters(Settings):
    px_per_mm: float | None = Field(None, gt=0, le=10_000)
    """The scale. Default: each input's own."""
    wall_lengths: float = Field(1.0, gt=0, le=100)
    """Near the wall is within this many body lengths of it."""
    bin_s: float | None = Field(None, ge=0.1)
    """The bins of activity over time. Default: a sixtieth of each input, and at least 1 s."""


def _claims(path: Path) -> bool:
    from rig._stytra import is_stytra

    return is_stytra(path)


def _read(source: Source, settings: Parameters) -> Any:
    import numpy as np
    import pandas as pd

    from rig._studies.swim._measures import measure
    from rig._studies.swim._tracks import tracks_of

    tracks = tracks_of(source)
    if len(tracks.time_s) < 2:
        raise InputError(f"{source.path} has under two frames, which show no swimming.")
    present = np.isfinite(np.fmax.reduce(tracks.x_px, axis=0))
    if not present.any():
        raise InputError(f"No fish was tracked in {source.path}. Replay it to see why.")
    if tracks.count > 1:
        source.warn(
            f"{source.name}: fish that swim together sway each other, so intervals over them are "
            "too narrow. Repeat with several groups."
        )
    source.quality |= {"fish": int(present.sum()), "identity_doubts": tracks.doubts}
    # The labels of a plate map, and with --by the group's own fish.
    fish = pd.DataFrame({"fish": tracks.names})
    if tracks.plate and len(tracks.plate.names) > 1:
        fish["well"] = np.repeat(tracks.plate.names, tracks.count)
    kept = source.labelling.of_table(fish[present], list(fish)).index.to_numpy()
    scale = settings.px_per_mm or tracks.px_per_mm
    return measure(source.name, tracks, kept, scale, settings.wall_lengths, settings.bin_s)


def _report(report: Report, parts: list[Any], settings: Parameters, work: Work) -> None:
    from rig._studies.swim._swim_report import write

    write(report, parts)


SUBJECT = Subject(
    title="Free swimming",
    help="Paths, activity, bouts and responses of free fish.",
    settings=Parameters,
    read=_read,
    report=_report,
    experiments=("free-omr", "free-dots", "free-loom", "phototaxis", "light-dark"),
    streams=("fish",),
    claims=_claims,
    replicate="fish",
)
