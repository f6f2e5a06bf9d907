"""What sessions differ in, from their manifests alone, so that the window can offer groups."""

from collections.abc import Sequence
from pathlib import Path

from rig._analyze._animal_sheet import read_sheet
from rig._analyze._labelling import Grouping, Labelling
from rig._analyze._labels import MOST_GROUPS, Label, merged, mixed
from rig._analyze._runner import common_subject
from rig._analyze._subject import find_subject
from rig._files.tables import TableFormat
from rig._session import open_session


def differences(sessions: Sequence[Path], animals: Path | None = None) -> dict[str, str]:
    """What these sessions can be compared by: each label's name, with its values."""
    replicate = find_subject(common_subject(sessions)).replicate
    sheet = read_sheet(animals, replicate, TableFormat(), _unheard) if animals else None
    labels = sorted(
        _labels(sessions, Grouping(replicate, sheet=sheet)).values(), key=lambda a: not a.pooled
    )
    return {a.name: a.listed() for a in labels if 2 <= len(a.values.keys() - {""}) <= MOST_GROUPS}


def unlike_in(sessions: Sequence[Path]) -> list[str]:
    """The settings and notebook fields in which these sessions differ."""
    return [label.name for label in mixed(_labels(sessions, Grouping("")), ())]


def _labels(sessions: Sequence[Path], grouping: Grouping) -> dict[str, Label]:
    found = []
    for path in sessions:
        manifest = open_session(path).manifest
        own = Labelling(path, path.name, grouping, None, _unheard)
        own.describe(manifest["protocol"] | manifest["animal"])
        planned = manifest.get("planned_trials") or []
        own.of_trials(planned, list(planned[0] if planned else ()))
        own.finish()
        found.append(own.labels)
    return merged(found)


def _unheard(warning: str) -> None:
    """The report itself will say it."""
