"""What an analysis supplies to the batch runner, and what it is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from analysis._settings import Settings
from rig._batch import Work
from rig._contracts import censored_trials, is_usable, load_part
from rig._engine import summarise
from rig._files.tables import TABLE_SUFFIXES, Column, TableFormat, read_table
from rig._report import Report
from rig._session import Session, is_session, open_session

if TYPE_CHECKING:
    import pandas as pd

SettingsT = TypeVar("SettingsT", bound=Settings)
PartT = TypeVar("PartT")

_COUNTS = ("frames", "frames_dropped", "frames_untracked", "samples", "samples_dropped")


class Source:
    """One input. It notes the quality of whatever is read through it, for the report."""

    def __init__(self, path: Path, name: str, form: TableFormat) -> None:
        self.path = path
        self.name = name
        """Short, and different from that of every other input."""
        self.simulated = False
        self.quality: dict[str, Any] = {}
        """This input's row in the report's table of data quality."""
        self.warnings: list[str] = []
        self._form = form

    @property
    def is_session(self) -> bool:
        return is_session(self.path)

    @property
    def is_table(self) -> bool:
        return self.path.suffix.lower() in TABLE_SUFFIXES and not self.path.is_dir()

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def table(self, columns: Sequence[Column]) -> "pd.DataFrame":
        flag = Column("simulated", "text", required=False, blank=True)
        frame = read_table(self.path, [*columns, flag], self._form, self.warn)
        if "simulated" in frame:
            self.simulated = bool(frame.pop("simulated").str.lower().isin(["true", "1"]).any())
        self.quality["rows"] = len(frame)
        return frame

    @cached_property
    def session(self) -> Session:
        session = open_session(self.path)
        summary = summarise(session)
        self.simulated = session.simulated
        self.quality["session_status"] = session.status
        self.quality |= {key: summary[key] for key in _COUNTS if key in summary}
        if session.status in ("fault", "interrupted"):
            self.warn(f"{self.name} ended early ({session.status}). What it recorded is used.")
        for key in _COUNTS:
            if "_" in key and summary.get(key):
                what, fate = key.split("_")
                self.warn(f"{self.name}: {summary[key]} {what} were {fate}.")
        return session

    def trials(self, keep_faulty: bool = False) -> list[dict[str, Any]]:
        """The session's trials that ran to their end, are not excluded, and lost nothing to a
        fault or were censored for it."""
        trials = censored_trials(self.session)
        kept = [t for t in trials if not t["excluded"]]
        finished = [t for t in kept if t["status"] == "complete"]
        usable = [t for t in finished if keep_faulty or is_usable(t)]
        self.quality |= {
            "trials": len(trials),
            "trials_excluded": len(trials) - len(kept),
            "trials_unfinished": len(kept) - len(finished),
            "trials_faulty": sum(not is_usable(t) for t in finished),
            "trials_censored": sum(t.get("censored_s") is not None for t in usable),
            "trials_used": len(usable),
        }
        return usable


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
    """Pools the inputs' results, of which there is at least one, and fills in the report."""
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


def find_subject(name: str) -> Subject[Any, Any]:
    subject: Subject[Any, Any] = load_part("analyze", name, "subject").SUBJECT
    return subject
