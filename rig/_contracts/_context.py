"""What the stations and trackers of one run share."""

import functools
from collections.abc import Container, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hardware._output_watch import OutputWatch
from hardware._scene import Scene
from hardware._shared import LatestBox
from rig._contracts._clock import RealClock, VirtualClock
from rig._contracts._experiment import Experiment
from rig._contracts._gaps import Gap
from rig._contracts._plan import Plan
from rig._session import Recorder, Session, is_session, open_session

_CENSORED = "What a trial would have measured in such a gap is not used."


@dataclass
class Context:
    plan: Plan
    clock: RealClock | VirtualClock
    scene: Scene
    recorder: Recorder
    experiment: Experiment | None  # None in a replay.
    pictures: Mapping[str, LatestBox] = field(default_factory=dict)  # By camera, for a window.
    output_watch: OutputWatch | None = None  # The parent process's.
    stations: dict[str, Any] = field(default_factory=dict)  # Each Station, by its name.
    trial: int | None = None  # The one under way, from 1.
    gaps: list[Gap] = field(default_factory=list)  # Those of that trial.
    _latest_gaps: dict[tuple[str, str], tuple[float, int | None]] = field(default_factory=dict)
    _tallies: dict[str, list[float]] = field(default_factory=dict)
    _told: set[Hashable] = field(default_factory=set)

    @property
    def trackers(self) -> dict[str, Any]:
        """Each Tracking, by its name."""
        return {t.kind.name: t for station in self.stations.values() for t in station.trackers}

    @functools.cached_property
    def replayed(self) -> Session | None:
        """The session that this is a replay of, if it is one."""
        source = self.plan.manifest.get("source")
        return open_session(source) if source and is_session(Path(source)) else None

    def overridden(self, key: str) -> bool:
        """Whether this replay was given its own value for a setting, or for a part of it."""
        given = self.plan.manifest.get("request", {}).get("overrides", ())
        return any(name == key or name.startswith(f"{key}.") for name in given)

    def recorded_changes(self, keys: Container[str]) -> list[dict[str, Any]]:
        """The replayed session's live changes of these settings, but for those overridden."""
        events = self.replayed.log("events") if self.replayed else []
        changes = [e for e in events if e["type"] == "change" and e.get("key") in keys]
        return [event for event in changes if not self.overridden(event["key"])]

    def event(self, kind: str, **facts: Any) -> None:
        """Adds a line to events.jsonl, with the time and the current trial."""
        record = {"type": kind, "time_s": self.clock.now(), "trial": self.trial}
        self.recorder.log("events", record | facts)

    def warn(self, message: str) -> None:
        """Tells the operator, now and in the session's summary."""
        self.event("warning", message=message)

    def warn_once(self, kind: Hashable, message: str, again: str | None = None) -> None:
        """Tells of the first mishap of its `kind`. The others are tallied under `again`."""
        if kind not in self._told:
            self._told.add(kind)
            self.warn(message)
        elif again:
            self.tally(again)

    def gap(self, gap: Gap, what: str) -> None:
        """Logs a stretch long enough to hide a response. The run goes on; to end it, raise
        DeviceError. While one gap lasts, call this again with the same `from_s`.

        `what` is a clause, as in "The camera lost frames". The operator hears of the first such
        gap at once, and of all of them in one warning at the end.
        """
        before_s, trial = self._latest_gaps.get(gap[:2], (None, None))
        goes_on = gap.from_s == before_s
        if goes_on and trial == self.trial:
            return
        self._latest_gaps[gap[:2]] = gap.from_s, self.trial
        sentence = f"{what} for long enough to hide a response, {{times}}. {_CENSORED}"
        message = f"{what} at {gap.from_s:.2f} s. {_CENSORED}"
        self.event("fault", **gap._asdict(), message=message, repeat=sentence in self._tallies)
        if not goes_on:
            self.tally(sentence)
        if self.trial is not None:
            self.gaps.append(gap)

    def tally(self, sentence: str, amount: float = 1) -> None:
        """Gathers mishaps into one warning at the end. It may use `{times}` and `{total}`."""
        counts = self._tallies.setdefault(sentence, [0, 0])
        counts[0] += 1
        counts[1] += amount

    def warn_of_tallies(self) -> None:
        for sentence, (count, total) in self._tallies.items():
            times = {1: "once", 2: "twice"}.get(int(count), f"{count:,} times")
            self.warn(sentence.replace("{times}", times).replace("{total}", f"{total:,.10g}"))
