"""`fishrig analyze swim`."""

from pathlib import Path
from typing import Any

from pydantic import Field

from analysis import InputError
from analysis._settings import Settings
from rig._analyze import Source, Subject
from rig._batch import Work
from rig._report import Report

_LEAST_HZ, _MOST_WALL = 9.5, 0.75
_latest: dict[tuple[Path, Settings], tuple[Any, dict[str, Any]]] = {}


class Parameters(Settings):
    px_per_mm: float | None = Field(None, gt=0, le=10_000)
    """The scale. Default: each input's own."""
    wall_lengths: float = Field(1.0, gt=0, le=100)
    """Near the wall is within this many body lengths of it."""
    bin_s: float | None = Field(None, ge=0.1)
    """The bins of activity over time. Default: a sixtieth of each input, and at least 1 s."""
    merge_fish: bool = False
    """Whether a well or a number that is in several inputs is the same fish in each."""


def _claims(path: Path) -> bool:
    from rig._stytra import is_stytra

    return is_stytra(path)


def _read(source: Source, settings: Parameters) -> Any:
    import pandas as pd

    # With --by, each group's turn comes straight after that of the whole.
    if not (known := _latest.get((source.path, settings)) if source.partial else None):
        _latest.clear()
        known = _latest[source.path, settings] = _measured(source, settings)
    whole, labels = known
    source.describe(labels)
    layout, present = whole.layout, (whole.fish["tracked_s"] > 0).to_numpy()
    fish = pd.DataFrame({"fish": whole.fish["fish"]})
    if layout.total > layout.count:
        fish["well"] = layout.wells
        source.labelling.check_wells(layout.wells, list(fish["well"][present]))
    return whole.only(source.labelling.of_table(fish[present], list(fish)).index.to_numpy())


def _measured(source: Source, settings: Parameters) -> tuple[Any, dict[str, Any]]:
    """All its fish, and the labels of the input as a whole."""
    from rig._studies.swim._measures import measure
    from rig._studies.swim._tracks import tracks_of

    tracks = tracks_of(source, settings.px_per_mm)
    whole = measure(source.name, tracks, settings.wall_lengths, settings.bin_s)
    if not (count := int((whole.fish["tracked_s"] > 0).sum())):
        raise InputError(f"No fish was tracked in {source.path}. Replay it to see why.")
    if (rate_hz := (tracks.frame_count - 1) / (tracks.last_s - tracks.first_s)) < _LEAST_HZ:
        source.warn(
            f"{source.name}: at {rate_hz:.3g} frames/s, paths are cut short, so distances and "
            "speeds are too low."
        )
    plate = tracks.layout.plate
    if plate and settings.wall_lengths * tracks.length_px > _MOST_WALL * plate.radius_px:
        source.warn(
            f"{source.name}: nearly all of a well counts as near its wall. Lower wall_lengths to "
            f"about {0.3 * plate.radius_px / tracks.length_px:.1g}."
        )
    source.quality |= {"fish": count, "identity_doubts": int(whole.fish["identity_doubts"].sum())}
    return whole, tracks.labels


def _report(report: Report, parts: list[Any], settings: Parameters, work: Work) -> None:
    from rig._studies.swim._swim_report import write

    write(report, parts, settings.merge_fish)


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
    same_names=lambda settings: settings.merge_fish,
)
