"""The focus readouts of looming sessions, finished or still being recorded."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from analysis.focus import Condition, Direction, FocusResult, Pass, Population, Sweep
from analysis.spikes import SpanList, Spans, spans_within
from rig._config import validate
from rig._contracts import censored_trials, is_usable
from rig._session import Session
from rig._studies.focus._looming_settings import LoomingSettings
from rig._studies.focus._panels import family_of
from rig._trackers.spikes import SessionSpikes

_MARGIN_S = 0.5  # Channels report their spikes in turn, so the stream is not quite in order.


def has_sweeps(session: Session) -> bool:
    """True also for a user's own subclass of the experiment."""
    looming = family_of(session.manifest["protocol"]) == "looming"
    return looming and {"stage", "spikes"} <= {*session.streams}


def noted_cell(session: Session) -> str:
    """The animal and the cell that its notebook names, by which sessions of one cell are known.

    It is empty unless both are there.
    """
    animal = session.manifest["animal"]
    return f"{animal['id']} {animal['cell']}" if animal.get("id") and animal.get("cell") else ""


class SessionSweeps:
    """Cuts a session's trials into sweeps. A cell is named `NAME/CELL`."""

    def __init__(self, session: Session, name: str) -> None:
        if not has_sweeps(session):
            raise InputError(f"{session.path} is not a looming session. Choose one that is.")
        self.session, self.name = session, name
        protocol = session.manifest["protocol"]
        known = {key: protocol[key] for key in LoomingSettings.model_fields if key in protocol}
        self.protocol = validate(LoomingSettings, known, str(session.path))
        self.cell_types = dict(self.protocol.cell_types)
        self.burst_isi_s = SessionSpikes(session).settings.burst_isi_s

    def of(self, trial: Mapping[str, Any]) -> list[Sweep]:
        """Each cell's looming and receding sweep. The cost does not grow with the session."""
        protocol, end_s = self.protocol, trial.get("receding_end_s")
        starts_s: dict[Direction, Any] = {
            "looming": trial.get("looming_start_s"),
            "receding": trial.get("receding_start_s"),
        }
        if end_s is None or None in starts_s.values():
            return []
        voltage, from_s = SessionSpikes(self.session), starts_s["looming"] - _MARGIN_S
        spikes, until_s = voltage.spikes(from_s, end_s + _MARGIN_S), end_s + _MARGIN_S
        observed_s = {
            cell: observed_in(trial, voltage.observed_s(cell, from_s, until_s), from_s, until_s)
            for cell in voltage.cells
        }
        sweeps = []
        for direction, start_s in starts_s.items():
            stage = _between(self.session.array("stage"), start_s, end_s)
            if not len(stage):
                continue
            condition = Condition(
                direction,
                trial["speed_cm_s"],
                protocol.diameter_cm,
                protocol.pause_s,
                "trigger_s" in trial,
                protocol.far_cm,
                protocol.near_cm,
            )
            path = Pass.measured(condition, stage["time_s"], stage["distance_cm"])
            sweeps += [
                Sweep.of(
                    f"{self.name}/{cell}",
                    str(trial["trial"]),
                    path,
                    spikes["time_s"][spikes["cell"] == index],
                    material=protocol.material,
                    cell_type=self.cell_types.get(cell),
                    burst_isi_s=self.burst_isi_s,
                    observed_s=observed_s[cell],
                )
                for index, cell in enumerate(voltage.cells)
            ]
        return sweeps


def observed_in(trial: Mapping[str, Any], spans_s: SpanList, start_s: float, end_s: float) -> Spans:
    """Those parts of the spans that lie between two times, and before the trial was censored."""
    censored_s = trial.get("censored_s")
    end_s = end_s if censored_s is None else max(min(end_s, censored_s), start_s)
    return spans_within(spans_s, start_s, end_s)


def _between(rows: NDArray[Any], start_s: float, stop_s: float) -> NDArray[Any]:
    """A copy of the rows from the last one before `start_s`, to `stop_s`."""
    first = max(bisect.bisect(rows["time_s"], start_s) - 1, 0)
    return np.array(rows[first : bisect.bisect(rows["time_s"], stop_s)])


@dataclass
class _Followed:
    sweeps: SessionSweeps
    trials: dict[int, list[Sweep]] = field(default_factory=dict)
    # Of the spikes: when the session was last looked at, and when each trial was cut.
    revision: object = None
    revisions: dict[int, object] = field(default_factory=dict)


class FocusReadout:
    """Pools sessions as `analyze looming` does, and does each trial's work only once.

    The settings are those in the protocol of the first session.
    """

    def __init__(self) -> None:
        self._followed: dict[Path, _Followed] = {}
        self.population = Population()

    def update(
        self, sessions: Sequence[Session], until_s: float | None = None
    ) -> list[FocusResult]:
        """The readouts of the trials that are complete and not excluded, as far as observed.

        Sessions are refreshed. `until_s` leaves out the last session's later trials.
        """
        given = {session.path.resolve(): session for session in sessions}
        for path in self._followed.keys() - given.keys():
            gone = self._followed.pop(path).trials.values()
            self.population.remove(sweep for sweeps in gone for sweep in sweeps)
        for path, session in given.items():
            session.refresh()
            followed = self._followed.get(path) or self._follow(path, session)
            followed.sweeps.session = session
            limit_s = until_s if until_s is not None and session is sessions[-1] else np.inf
            if session.manifest.get("mode") == "replay" and not session.finished:
                # A replay copies a trial's end before it has found the trial's last spikes.
                limit_s = min(limit_s, SessionSpikes(session).end_s - _MARGIN_S)
            usable = {
                trial["trial"]: trial
                for trial in censored_trials(session)
                if is_usable(trial) and trial["end_s"] <= limit_s
            }
            self._set_trials(followed, usable)
        return self.population.results()

    def _follow(self, path: Path, session: Session) -> _Followed:
        taken = {followed.sweeps.name for followed in self._followed.values()}
        name = noted_cell(session) or (str(path) if path.name in taken else path.name)
        sweeps = SessionSweeps(session, name)
        if not self._followed:
            self.population = Population(sweeps.protocol.focus)
        self._followed[path] = _Followed(sweeps)
        return self._followed[path]

    def _set_trials(self, followed: _Followed, usable: Mapping[int, Mapping[str, Any]]) -> None:
        """Gaps are marked late, and cells can be sorted or merged, so a trial may be cut again."""
        voltage = SessionSpikes(followed.sweeps.session)

        def revision(number: int) -> object:
            return voltage.revision(usable[number]["end_s"] + _MARGIN_S)

        kept = followed.trials.keys() & usable.keys()
        if (latest := voltage.revision()) != followed.revision:
            kept = {number for number in kept if followed.revisions[number] == revision(number)}
        gone, new = followed.trials.keys() - kept, usable.keys() - kept
        followed.revision = latest
        followed.revisions |= {number: revision(number) for number in new}
        self.population.remove(sweep for number in gone for sweep in followed.trials.pop(number))
        added = {number: followed.sweeps.of(usable[number]) for number in sorted(new)}
        followed.trials |= added
        self.population.add(sweep for sweeps in added.values() for sweep in sweeps)
