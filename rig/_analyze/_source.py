"""One input of an analysis, as its subject reads it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig._analyze._labelling import Grouping, Labelling
from rig._contracts import censored_trials, is_censored, is_usable
from rig._engine import summarise
from rig._files.tables import TABLE_SUFFIXES, Column, TableFormat, read_table
from rig._session import Session, is_session, open_session

if TYPE_CHECKING:
    import pandas as pd

_COUNTS = ("frames", "frames_dropped", "frames_untracked", "samples", "samples_dropped")


class Source:
    """It notes the quality and the labels of whatever is read through it, for the report.

    With --by, an input that holds several groups is read again for each, and `table` and `trials`
    then give `only` that group's rows.
    """

    def __init__(
        self,
        path: Path,
        name: str,
        form: TableFormat,
        grouping: Grouping | None = None,
        only: str | None = None,
    ) -> None:
        self.path = path
        self.name = name
        """Short, and different from that of every other input."""
        self.simulated = False
        self.quality: dict[str, Any] = {}
        """This input's row in the report's table of data quality."""
        self.warnings: list[str] = []
        self.partial = only is not None
        """Only some of its rows or trials are being read."""
        self.labelling = Labelling(path, name, grouping or Grouping(""), only, self.warn)
        self._form = form

    @property
    def is_session(self) -> bool:
        return is_session(self.path)

    @property
    def is_table(self) -> bool:
        return self.path.suffix.lower() in TABLE_SUFFIXES and not self.path.is_dir()

    @property
    def animal(self) -> str:
        """What a session's notebook calls its animal, or else the session's own name."""
        return str(self.session.manifest["animal"].get("id") or self.name)

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def describe(self, fields: Mapping[str, Any]) -> None:
        """Labels that a file gives its animal or its settings. A session's are found unasked."""
        self.labelling.describe(fields)

    def animal_of(self, cell: str) -> str:
        """A recording is of one animal, named or not. Empty for a table that names none."""
        return self.labelling.animal_of(cell) or self.name * (not self.is_table)

    def pools(self, *names: str) -> None:
        """Names factors or columns, already read, whose values the analysis does not keep apart."""
        self.labelling.pools(names)

    def table(self, columns: Sequence[Column], **options: Any) -> "pd.DataFrame":
        """As `read_table` gives it."""
        flag = Column("simulated", "text", required=False, blank=True)
        labels = not options.get("others")
        options |= {"labels": labels, "apart": self.labelling.kept_apart}
        frame = read_table(self.path, [*columns, flag], self._form, self.warn, **options)
        if "simulated" in frame:
            self.simulated = bool(frame.pop("simulated").str.lower().isin(["true", "1"]).any())
        self.quality["rows"] = len(frame)
        read = [column.name for column in columns] if labels else list(frame)
        return self.labelling.of_table(frame, read)

    @cached_property
    def session(self) -> Session:
        session = open_session(self.path)
        summary = summarise(session)
        self.simulated = session.simulated
        self.describe(session.manifest["protocol"] | session.manifest["animal"])
        self.quality["session_status"] = session.status
        self.quality |= {key: summary[key] for key in _COUNTS if key in summary}
        if session.status in ("fault", "interrupted"):
            self.warn(f"{self.name} ended early ({session.status}). What it recorded is used.")
        for key in _COUNTS:
            if "_" in key and summary.get(key):
                what, fate = key.split("_")
                self.warn(f"{self.name}: {summary[key]} {what} were {fate}.")
        for warning in dict.fromkeys(summary["warnings"]):
            self.warn(f"{self.name}: {warning}")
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
            "trials_censored": sum(map(is_censored, usable)),
            "trials_used": len(usable),
        }
        return self.labelling.of_trials(usable, self.factors)

    @cached_property
    def factors(self) -> tuple[str, ...]:
        """Those of the session's trials."""
        starts = (event for event in self.session.log("events") if event["type"] == "trial_start")
        return tuple(dict.fromkeys(name for start in starts for name in start.get("factors", ())))
