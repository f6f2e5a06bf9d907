"""The application: from the first window to the exit."""

import gc
import sys
import traceback
from collections.abc import Callable
from types import TracebackType

from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication

from hardware._system import ENDING_SIGNALS, give_way_to_the_loop
from rig._contracts import Plan
from rig._engine import Outcome, Queue, catching, interrupted_by
from ui._window import Window


def run_app(
    plan: Plan | None,
    give_up: Callable[[str], object],
    *,
    leave: bool = False,
    queue: Queue | None = None,
) -> Outcome | None:
    """Returns how `plan` or `queue` ended. With `leave`, the window closes once it has.

    `give_up` is told why, if Qt cannot use the display.
    """
    give_way_to_the_loop()
    app: QApplication = QApplication.instance() or _start_qt(give_up)
    window = Window()
    caught: list[int] = []
    reported: set[str] = set()

    def watch() -> None:
        if caught:
            window.leave(interrupted_by(caught.pop()))
        model, outcome = window.model, plan and window.outcomes.get(plan.folder)
        played = outcome and (outcome.status != "complete" or model.time_s >= model.end_s)
        if leave and (played or queue) and window.commands.can_start:
            window.leave()

    def report(kind: type[BaseException], error: BaseException, _: TracebackType | None) -> None:
        """PyQt would abort, and take the run down with the window."""
        if (text := f"{kind.__name__}: {error}") not in reported:
            reported.add(text)
            traceback.print_exception(error)
            window.notices.say("warning", f"The window met an error. A run goes on. {text}")

    with catching(ENDING_SIGNALS, caught):
        hook, sys.excepthook = sys.excepthook, report
        try:
            window.timer.timeout.connect(watch)
            if plan:
                window.begin(plan)
            if queue:
                window.queue_page.carry_out(queue)
            if not (plan or queue):
                window.welcome.offer()
            window.show()
            gc.freeze()  # Or else each full collection walks the libraries, and drops a frame.
            app.exec()
        finally:
            window.shut_down()
            sys.excepthook = hook
    if queue:
        return window.commands.queue.outcome
    return window.outcomes.get(plan.folder) if plan else None


def _start_qt(give_up: Callable[[str], object]) -> QApplication:
    said: list[str] = []

    def hear(kind: QtMsgType, _: object, message: str | None) -> None:
        said.append(" ".join((message or "").split()).rstrip("."))
        if kind == QtMsgType.QtFatalMsg:
            give_up("; ".join(said[:-1] or said))

    qInstallMessageHandler(hear)
    try:
        return QApplication(["fishrig"])
    finally:
        qInstallMessageHandler(None)
