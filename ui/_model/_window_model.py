"""What is running or open, and the steps from one thing to the next."""

import functools
import math
import time
from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from analysis import InputError
from rig._contracts import Picture, Plan
from rig._engine import Outcome, Run
from rig._session import is_news, is_session
from rig._stations import own_stimuli
from ui._model._next_run import Choice
from ui._model._playback import Playback
from ui._model._scratch_folders import Scratch
from ui._model._session_snapshot import Snapshot
from ui._model._view import View

PREVIEW_LIMIT_S = 600.0  # Then it starts again, so that it cannot fill the disk.
_TIDY_EVERY_S = 2.0
_own_stimuli: Any = functools.lru_cache(1)(own_stimuli)


@dataclass(frozen=True)
class Notice:
    level: Literal["info", "warning", "fault"]
    text: str


class WindowModel:
    """One process runs at a time: a plan waits until the one before has freed the devices.

    No method but `close` blocks. Call `poll` for each frame of the window.
    """

    def __init__(self) -> None:
        self.choice = Choice()
        self.playback = Playback()
        self.scratch = Scratch()
        self.plan: Plan | None = None  # Of what is shown. None for a stored session.
        self.run: Run | None = None  # Until its process has gone.
        self.session: Snapshot | None = None
        self.recorded: Snapshot | None = None  # What new detections are shown beside.
        self.status: dict[str, Any] = {}
        self.pictures: dict[str, Picture] = {}  # Each camera's latest.
        self.end_s = 0.0  # Of what the session holds so far.
        self.stopping = False
        self.notices: deque[Notice] = deque(maxlen=100)
        self.endings: list[tuple[Plan, Outcome]] = []
        self._old_run: Run | None = None
        self._waiting = False
        self._events_seen = 0
        self._tidy_at = 0.0

    @property
    def active(self) -> bool:
        """Whether `plan` is running, or about to."""
        return self.run is not None or self._waiting

    @property
    def idle(self) -> bool:
        """Whether every process has gone."""
        return not self.active and self._old_run is None

    @property
    def mode(self) -> str | None:
        """That of the active plan."""
        return self.plan.mode if self.plan and self.active else None

    @property
    def live(self) -> bool:
        return self.mode in ("run", "preview")

    @property
    def unsaved(self) -> bool:
        return self.session is not None and self.scratch.holds(self.session.path)

    @property
    def time_s(self) -> float:
        return self.playback.time_s

    def view(self, pooled: tuple[Path, ...]) -> View | None:
        if self.session is None:
            return None
        draft = self.choice.draft
        own = _own_stimuli(draft.kind) if draft else ()
        moment = self.time_s, self.end_s, self.live
        return View(self.session, *moment, self.recorded, self.pictures, own, pooled)

    def start(self, plan: Plan) -> None:
        """A replay is worked out as fast as can be, while the cursor plays it at its speed."""
        self.clear()
        if plan.mode == "replay":
            self.playback.speed, self.playback.playing = plan.speed, True
            plan = replace(plan, speed=math.inf)
        self.plan, self._waiting = plan, True
        self._launch()

    def preview(self) -> None:
        self.start(self.choice.preview(self.scratch.new()))

    def detect_again(self, plan: Plan) -> None:
        """Replays what is shown with other settings. The cursor and the first result stay."""
        recorded = self.recorded or (self.session if not self.active else None)
        playback = self.playback
        self.start(plan)
        self.recorded, self.playback = recorded, playback

    def review(self, folder: Path, *, keep_cursor: bool = False) -> None:
        session, playback = Snapshot(folder), self.playback
        self.clear()
        self.session, self._events_seen = session, len(session.log("events"))
        self.end_s = session.duration_s
        if keep_cursor:
            self.playback = playback

    def clear(self) -> None:
        """Ends a preview or a replay. A run is never ended as a side effect."""
        if self.mode == "run":
            raise InputError("A run is under way. Stop it first.")
        if self.run:
            self.run.stop()
            self._old_run = self.run
        self.plan = self.run = self.session = self.recorded = None
        self.status, self.pictures, self.playback = {}, {}, Playback()
        self.stopping = self._waiting = False
        self._events_seen, self.end_s = 0, 0.0

    def stop(self, outcome: Outcome | None = None) -> None:
        self.playback.playing = False
        if self.run:
            self.stopping = True
            self.run.stop(outcome)
        elif self._waiting and self.plan:
            self.endings.append((self.plan, outcome or Outcome("stopped")))
            self._waiting = False
            self.clear()

    def poll(self) -> None:
        if self._old_run and (outcome := self._old_run.outcome):
            self.endings.append((self._old_run.plan, outcome))
            self._old_run = None
        self._launch()
        if self.run:
            self._follow(self.run)
        if self.session and not self.live:
            self._play(self.session)
        if time.monotonic() > self._tidy_at:
            self._tidy()

    def close(self) -> None:
        """Returns once everything has stopped."""
        self.stop()
        for run in filter(None, (self._old_run, self.run)):
            self.endings.append((run.plan, run.wait() or Outcome("stopped")))
        self.run = self._old_run = None
        self.clear()
        self.scratch.tidy(set(), last=True)

    def _launch(self) -> None:
        if self._waiting and self.plan and not self._old_run:
            self._waiting = False
            self.run = Run(self.plan, watched=self.plan.mode != "replay")

    def _follow(self, run: Run) -> None:
        outcome, plan = run.outcome, run.plan  # First, so that the last events are not missed.
        self.status = run.status()
        self.pictures = self.pictures | run.pictures()
        try:
            self._read(plan)
        except InputError:  # The disk has gone. The loop finds that too, and says so.
            self.session = None
        if outcome:
            self.run, self.stopping = None, False
            self.endings.append((plan, outcome))
            if self.session is None and self.recorded:  # Detecting again was refused.
                self.review(self.recorded.path, keep_cursor=True)
            elif plan.mode == "preview" or self.session is None:
                self.clear()
        elif plan.mode == "preview" and self.time_s > PREVIEW_LIMIT_S and not self.stopping:
            self.start(self._tuned_preview(plan))

    def _play(self, session: Snapshot) -> None:
        try:
            if not (self.run or session.finished):  # Another program may be writing it.
                session.refresh()
            self.end_s = session.duration_s
        except InputError as error:
            self.session = None
            self.notices.append(Notice("warning", str(error)))
        self.playback.advance(self.end_s, growing=self.active)

    def _tuned_preview(self, plan: Plan) -> Plan:
        folder = self.scratch.new()
        try:
            return self.choice.preview(folder)
        except InputError:  # The protocol is in the middle of an edit.
            return replace(plan, folder=folder)

    def _read(self, plan: Plan) -> None:
        if self.session is None:
            if not is_session(plan.folder):
                return
            self.session = Snapshot(plan.folder)
        self.session.refresh()
        if plan.mode != "replay":
            self.playback.time_s = self.end_s = self.session.latest_s
        events = self.session.log("events")
        for event in events[self._events_seen :]:
            if is_news(event):
                self.notices.append(Notice("warning", str(event.get("message"))))
            elif event["type"] == "change" and plan.mode != "replay":
                section, name = event["key"].split(".")
                before = getattr(getattr(plan.rig, section), name)
                self.choice.remember(event["key"], event["value"], before)
        self._events_seen = len(events)
        for record in self.session.log("learned")[-1:] if plan.mode != "replay" else ():
            self.choice.learned[record["tracker"]] = record["learned"]

    def _tidy(self) -> None:
        self._tidy_at = time.monotonic() + _TIDY_EVERY_S
        plans = (self.plan, self._old_run.plan if self._old_run else None)
        in_use = {plan.folder for plan in plans if plan}
        self.scratch.tidy(in_use | {s.path for s in (self.session, self.recorded) if s})
