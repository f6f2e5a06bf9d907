"""What a replay is asked for, and what a kind of recording answers with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._engine._plan import StationMaker


@dataclass(frozen=True)
class Request:
    source: Path
    fps: float | None = None
    tail_px: tuple[float, float, float, float] | None = None
    channel: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)  # Dotted keys of a rig file.

    def refuse(self, what: str, *options: str) -> None:
        """Raises InputError if any of `options` (fps, tail, channel) was given for `what`."""
        given = {
            "fps": self.fps,
            "tail": self.overrides.get("tail.line_px"),
            "channel": self.channel,
        }
        for option in options:
            if given[option] is not None:
                raise InputError(f"--{option} does not apply to {what}. Leave it out.")


@dataclass(frozen=True)
class Recording:
    stations: tuple[StationMaker, ...]  # They must pickle: use functools.partial.
    duration_s: float | None = None
    simulated: bool = False
    rig: Mapping[str, Any] = field(default_factory=dict)  # The settings that --set starts from.
    manifest: Mapping[str, Any] = field(default_factory=dict)  # Such as protocol and animal.
