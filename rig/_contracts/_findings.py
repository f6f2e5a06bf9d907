"""What stations and trackers say about their own health."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

RECENT_S = 5.0  # The status bar's figures are over this long.


@dataclass(frozen=True)
class Check:
    """One finding of `doctor`."""

    subject: str
    status: Literal["ok", "warning", "failed"]
    message: str  # With its remedy, unless all is well.


class Figure(NamedTuple):
    """One figure in the window's status bar."""

    text: str
    bad: bool = False
