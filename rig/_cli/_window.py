"""The one place where the engine's side sees the window."""

import os
from typing import TYPE_CHECKING, NoReturn

from rig._cli._output import emit, say

if TYPE_CHECKING:
    from rig._contracts import Plan
    from rig._engine import Outcome, Queue


def open_window(
    plan: "Plan | None", *, leave: bool = False, queue: "Queue | None" = None
) -> "Outcome | None":
    """Returns how `plan` or `queue` ended, once the window has closed.

    With `leave`, a script is waiting for JSON, so the window closes when the plan has ended.
    """
    from ui._app import run_app

    def give_up(cause: str) -> NoReturn:
        """Qt aborts the process after this, so an exception could not get out."""
        error = f"The window cannot open ({cause}). Check the display, or use --headless."
        say(f"Error: {error}")
        if leave:
            emit({"error": error}, True, "")
        os._exit(2)

    return run_app(plan, give_up, leave=leave, queue=queue)
