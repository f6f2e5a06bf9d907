"""What a replay is asked for, and what a kind of recording answers with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis import InputError
from hardware._recordings import SampleFormat
from rig._contracts import StationMaker, tunables
from rig._files.tables import TableFormat


@dataclass(frozen=True)
class Request:
    source: Path
    fps: float | None = None
    channel: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)  # Dotted keys of a rig file.
    track: tuple[str, ...] = ()  # Trackers' names, or users' files. By default, the source's own.
    samples: SampleFormat = field(default_factory=SampleFormat)
    tables: TableFormat = field(default_factory=TableFormat)

    def refuse(self, what: str, *options: str) -> None:
        """Raises InputError if any of `options` (fps, track, channel) was given for `what`."""
        given = {
            "fps": self.fps,
            "track": self.track or None,
            "channel": self.channel,
        }
        for option in options:
            if given[option] is not None:
                raise InputError(f"--{option} does not apply to {what}. Leave it out.")

    def refuse_line(self, what: str) -> None:
        """Raises InputError if a line was given that only a camera's frames could answer."""
        for key, tunable in tunables().items():
            if tunable.option and self.overrides.get(key) is not None:
                raise InputError(f"{tunable.option} does not apply to {what}. Leave it out.")


@dataclass(frozen=True)
class Recording:
    stations: tuple[StationMaker, ...]  # They must pickle: use functools.partial.
    trackers: Mapping[str, str]  # The device that feeds each.
    duration_s: float | None = None
    simulated: bool = False
    rig: Mapping[str, Any] = field(default_factory=dict)  # The settings that --set starts from.
    manifest: Mapping[str, Any] = field(default_factory=dict)  # Such as protocol and animal.
