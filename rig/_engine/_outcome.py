"""How a run ended."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Outcome:
    status: Literal["complete", "stopped", "fault", "interrupted"]
    message: str | None = None
    bad_input: bool = False  # It was refused before the session began.

    @property
    def exit_code(self) -> int:
        return 2 if self.bad_input else {"fault": 1, "interrupted": 130}.get(self.status, 0)


class Cancelled(BaseException):
    """Breaks into a loop that has not answered a request to end."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
