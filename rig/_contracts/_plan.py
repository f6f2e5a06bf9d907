"""Everything about a run that is settled before it starts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from rig._config import RigConfig
from rig._contracts._protocol_file import LoadedProtocol

StationMaker = Callable[[Any], Any]  # From the run's Context to a Station. It must pickle.


@dataclass(frozen=True)
class Plan:
    """It is pickled into the loop's process, and frozen into the session's manifest."""

    mode: Literal["run", "preview", "replay"]
    folder: Path
    rig: RigConfig
    stations: tuple[StationMaker, ...]
    simulated: bool
    speed: float = 1.0  # Times the real rate; infinite for as fast as can be.
    seed: int | None = None
    protocol: LoadedProtocol | None = None  # None in a replay, which has no trials to run.
    trials: tuple[dict[str, Any], ...] = ()
    first_trial: int = 1
    manifest: Mapping[str, Any] = field(default_factory=dict)  # Further keys for session.json.
    trackers: Mapping[str, str] = field(default_factory=dict)  # The device that feeds each.

    @property
    def real_time(self) -> bool:
        return self.speed == 1 and self.mode != "replay"

    def section(self, name: str) -> Any:
        """One of the trackers' sections of the rig file."""
        return getattr(self.rig, name)
