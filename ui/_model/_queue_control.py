"""Takes the window through a queue."""

import threading
import time

from analysis import InputError
from hardware._system import stay_awake
from rig._contracts import Plan
from rig._engine import Outcome, Queue
from ui._model._window_model import WindowModel


class QueueControl:
    """Call `poll` for each frame of the window, and `ended` for each of the model's endings."""

    def __init__(self, model: WindowModel) -> None:
        self.queue: Queue | None = None  # The latest, running or not.
        self.outcome: Outcome | None = None  # How that ended.
        self.position = 0
        self.starts_at: float | None = None  # During a wait, on the monotonic clock.
        self._model = model
        self._plan: Plan | None = None
        self._asked: Outcome | None = None
        self._over = threading.Event()

    @property
    def running(self) -> bool:
        return self.queue is not None and self.outcome is None

    def start(self, queue: Queue) -> None:
        self._model.clear()
        self.queue, self.outcome, self._asked = queue, None, None
        self._over = over = threading.Event()

        def keep_awake() -> None:
            stay_awake()
            over.wait()

        threading.Thread(target=keep_awake, daemon=True).start()
        self._go_on(queue)

    def poll(self) -> bool:
        """Whether it has just started a step."""
        if not self.queue or self.starts_at is None or time.monotonic() < self.starts_at:
            return False
        self.starts_at = None
        try:
            self._plan = self.queue.plan(self._model.choice.tuning)
            self._model.start(self._plan)
        except InputError as error:
            self._end(Outcome("fault", str(error), bad_input=True))
        return self.running

    def ended(self, plan: Plan, outcome: Outcome) -> bool:
        """Whether that was one of its steps."""
        if not (self.queue and plan is self._plan):
            return False
        self._plan = None
        if outcome.status != "complete" or self._asked:
            self._end(self._asked if self._asked and outcome.status == "complete" else outcome)
        else:
            self._go_on(self.queue)
        return True

    def skip_wait(self) -> None:
        if self.starts_at is not None:
            self.starts_at = time.monotonic()

    def stop(self, outcome: Outcome) -> None:
        """A step that is under way is stopped by the model, and the queue ends when it has."""
        self._asked = self._asked or outcome
        if self.running and self._plan is None:
            self._end(outcome)

    def _go_on(self, queue: Queue) -> None:
        try:
            self.position = queue.position
            if queue.done:
                self._end(Outcome("complete"))
            else:
                self.starts_at = time.monotonic() + queue.wait_s
        except InputError as error:
            self._end(Outcome("fault", str(error)))

    def _end(self, outcome: Outcome) -> None:
        assert self.queue is not None
        self.outcome, self.starts_at, self._plan = outcome, None, None
        self.queue.close()
        self._over.set()
