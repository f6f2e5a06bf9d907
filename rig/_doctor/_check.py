"""One finding about a rig."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Check:
    subject: str
    status: Literal["ok", "warning", "failed"]
    message: str  # With its remedy, unless all is well.
