"""The one place where the engine's side sees the window."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rig._engine._outcome import Outcome
    from rig._engine._plan import Plan


def open_window(plan: "Plan | None", *, leave: bool = False) -> "Outcome | None":
    """Returns how `plan` ended, once the window has closed. With `leave` it closes by itself."""
    from ui._app import run_app

    return run_app(plan, leave=leave)
