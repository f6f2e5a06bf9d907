"""What the panels are shown: one session at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rig._contracts import Picture
from rig._session import Session
from stimuli import Stimulus


@dataclass(frozen=True)
class View:
    session: Session
    time_s: float
    end_s: float  # Of what the session holds so far.
    live: bool = False
    recorded: Session | None = None  # The detections that `session` is compared with.
    pictures: Mapping[str, Picture] = field(default_factory=dict)  # Live, by camera.
    own_stimuli: tuple[type[Stimulus], ...] = ()  # Of the experiment that the operator ran.
    pooled: tuple[Path, ...] = ()  # Other sessions for the readouts to take in.

    @property
    def revision(self) -> tuple[int, int]:
        """Changes with the session's events and annotations."""
        return len(self.session.log("events")), len(self.session.log("annotations"))

    @property
    def trials_ended(self) -> int:
        return sum((t["end_s"] or float("inf")) <= self.time_s for t in self.session.trials)
