"""What an analysis supplies to the batch runner."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from analysis._settings import Settings
from analysis._stats import Scatter
from rig._analyze._source import Source
from rig._batch import Work
from rig._contracts import load_part
from rig._report import Report

SettingsT = TypeVar("SettingsT", bound=Settings)
PartT = TypeVar("PartT")


@dataclass(frozen=True)
class Subject(Generic[SettingsT, PartT]):
    title: str
    """Heads the report."""
    help: str
    settings: type[SettingsT]
    """Its fields are the keys of --set, and the report lists them with their docstrings."""
    read: Callable[[Source, SettingsT], PartT]
    """The work on one input. It may run in another process, and its result is pickled and kept.

    An `InputError` fails this input alone; `UnrelatedInputError` skips one found in a folder.
    """
    report: Callable[[Report, list[PartT], SettingsT, Work], None]
    """Pools the inputs' results, of which there is at least one, and fills in the report.

    With --by it is also called for each group, whose `report.measures` are then contrasted.
    """
    experiments: tuple[str, ...] = ()
    """The experiments whose sessions get this report when the user names no subject."""
    streams: tuple[str, ...] = ()
    """Failing that, a session with one of these streams gets it."""
    claims: Callable[[Path], bool] = lambda path: False
    """Whether a file or folder that is neither a session nor a table is an input."""
    depends_on: Callable[[SettingsT], Sequence[Path]] = lambda settings: ()
    """Files beside the input that `read` opens, so that a change in them redoes it."""
    shortcuts: Mapping[str, str] = field(default_factory=dict)
    """Options of the command that stand for keys of --set, as in {"--channel": "channel"}."""
    replicate: str = "cell"
    """What intervals and tests count, which is also the column of a table that names it."""
    apart: tuple[str, ...] = ()
    """Settings and labels whose values its report keeps apart, so that they need no warning."""
    same_names: Callable[[SettingsT], bool] = lambda settings: False
    """Whether one name in two tables is one replicate."""
    typical: Mapping[str, Scatter] = field(default_factory=dict)
    """By measure, what `fishrig power` plans from when it is given no pilot."""


def find_subject(name: str) -> Subject[Any, Any]:
    subject: Subject[Any, Any] = load_part("analyze", name, "subject").SUBJECT
    return subject
