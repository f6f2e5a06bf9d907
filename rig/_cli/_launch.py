"""Carries out a plan from the command line: in the window, or headless with progress."""

import os
import sys
from typing import TYPE_CHECKING, Any

import typer

from analysis import InputError
from rig._cli._describe import describe
from rig._cli._output import emit, say, unless_hung_up
from rig._engine import Outcome, catching, interrupted_by

if TYPE_CHECKING:
    from rig._contracts import Plan
    from rig._engine import Run, RunHere


def has_display() -> bool:
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, variables))


def open_app(as_json: bool) -> None:
    if not has_display():
        raise InputError(
            "There is no display to open the window on. Try: fishrig run omr --headless --speed max"
        )
    from rig._cli._window import open_window

    open_window(None)
    if as_json:
        emit({}, True, "")


def launch(plan: "Plan", *, headless: bool, as_json: bool) -> None:
    """Prints the session's summary at the end, and exits with the run's status."""
    from hardware._system import ENDING_SIGNALS
    from rig._engine import summarise
    from rig._session import is_session, open_session

    if headless:
        caught: list[int] = []
        with catching(ENDING_SIGNALS, caught):
            outcome: Outcome | None = run_headless(plan, caught)
    else:
        from rig._cli._window import open_window

        outcome = open_window(plan, leave=as_json)
    outcome = outcome or Outcome("stopped")
    if outcome.bad_input:
        raise InputError(outcome.message)
    if outcome.status == "fault":
        say(f"Error: {outcome.message}")
    if is_session(plan.folder):
        summary = summarise(open_session(plan.folder))
        if not open_session(plan.folder).finished:  # As when the disk is full.
            summary |= {"status": outcome.status, "message": outcome.message}
        emit(summary, as_json, describe(summary))
    else:
        result = {"session": None, "status": outcome.status, "error": outcome.message}
        emit(result, as_json, "Nothing was recorded.")
    raise typer.Exit(outcome.exit_code)


def run_headless(plan: "Plan", caught: list[int]) -> Outcome:
    """Stops the run once `caught` has a signal in it."""
    from rig._engine import Run, RunHere

    told = 0
    with _Progress(plan) as progress:
        run = RunHere(plan) if RunHere.suits(plan) else Run(plan)
        while not (outcome := run.wait(0.05)):
            if len(caught) > told:
                told = len(caught)
                run.stop(interrupted_by(caught[-1]))
            progress.show(run)
        progress.show(run)
    return outcome


class _Progress:
    """A bar on a terminal, and the session's warnings as they come."""

    def __init__(self, plan: "Plan") -> None:
        from rich.console import Console
        from rich.progress import Progress

        self._plan = plan
        self._bar = Progress(
            console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
        )
        total = len(plan.trials) or plan.manifest.get("source_duration_s")
        self._task = self._bar.add_task("Starting", total=total)
        self._session: Any = None
        self._events_seen = 0

    def __enter__(self) -> "_Progress":
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        with unless_hung_up(sys.stderr):
            self._bar.stop()

    def show(self, run: "Run | RunHere") -> None:
        from rig._session import is_news, is_session, open_session

        plan, status = self._plan, run.status()
        done = status["trials_done"] if plan.trials else status["time_s"]
        text = f"{done} of {len(plan.trials)} trials" if plan.trials else f"{done:.1f} s"
        self._bar.update(self._task, completed=done, description=f"{text}, {status['state']}")
        if self._session is None:
            if status["state"] == "opening" or not is_session(plan.folder):
                return
            self._session = open_session(plan.folder)
            say(f"Recording {'a simulation ' * self._session.simulated}to {plan.folder}")
        self._session.refresh()
        events = self._session.log("events")
        for event in events[self._events_seen :]:
            if is_news(event):
                say(f"Warning: {event['message']}")
        self._events_seen = len(events)
