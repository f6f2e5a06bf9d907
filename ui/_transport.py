"""Under the panels: a run's progress, or a recording's controls."""

import functools
import math
from collections.abc import Container, Hashable
from typing import Any, Literal

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from rig._contracts import Plan, trackers_of
from rig._session import Session
from rig._trackers.fish import layout_of
from ui import _theme as theme
from ui import _widgets as w
from ui._model import (
    Landmark,
    WindowModel,
    describe_factors,
    expected_spans_s,
    is_spoiled,
    movements,
    varied_factors,
)
from ui._timeline import Marks, Timeline

_SPEEDS = (0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0, math.inf)
_JUMP_KEYS: dict[Landmark, str] = {
    "frame": "Left, Right",
    "bout": "Ctrl+Left, Ctrl+Right",
    "trial": "Page Up, Page Down",
}
_STATES = {
    "opening": "Opening the devices…",
    "waiting": "Waiting for the devices…",
    "setup": "Setting up",
    "settling": "Letting the animal settle",
    "rest": "Resting",
    "paused": "Paused",
    "held": "Held until the animal can be tracked. Skip goes on anyway",
    "ending": "Stopping, and closing the files…",
}
_LEGEND = "Blue: trials. Grey: still to come. Orange: bad or faulty. Green: bouts. Yellow: notes."


class Transport(QWidget):
    def __init__(self, model: WindowModel) -> None:
        super().__init__()
        self._model = model
        self._stamp: Hashable = None
        self._planned: tuple[Plan | None, tuple[tuple[float, float], ...]] = None, ()
        self.play = w.button("Pause", self.toggle_play, "Space", "small")
        self.play.setMinimumWidth(self.play.sizeHint().width() + 12)
        self.speed = w.Choices(self._set_speed, "The speed of playback (+ and -)")
        self.jumps = {
            (to, way): w.button(
                "‹" if way < 0 else "›",
                functools.partial(self.jump, to, way),
                f"{'Previous' if way < 0 else 'Next'} {to} ({keys})",
                "small",
            )
            for to, keys in _JUMP_KEYS.items()
            for way in (-1, 1)
        }
        self._groups = {
            to: w.boxed(
                w.row(self.jumps[to, -1], w.label(to, "muted"), self.jumps[to, 1], spacing=3)
            )
            for to in _JUMP_KEYS
        }
        self.controls = w.boxed(w.row(self.play, self.speed, *self._groups.values(), spacing=10))
        self.state, self.clock = w.Elided(), w.label(role="muted")
        self.clock.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        # A label that changed its size with each tick would lay out the whole window again.
        self.clock.setFixedSize(
            self.fontMetrics().horizontalAdvance("0:00:00, about 00 h 00 min to go") + 8,
            self.play.sizeHint().height(),
        )
        self.timeline = Timeline()
        w.set_tip(self.timeline, _LEGEND)
        self.timeline.sought.connect(self.seek)
        top = w.row(self.controls, self.state, self.clock, spacing=12)
        top.setContentsMargins(6, 0, 6, 0)
        self.setLayout(w.column(top, self.timeline, spacing=2))

    @property
    def recording(self) -> Session | None:
        """The session that the cursor can move through."""
        return None if self._model.live else self._model.session

    def toggle_play(self) -> None:
        playback = self._model.playback
        if playback.playing:
            playback.playing = False
        elif self.recording:
            playback.play(self.recording)

    def seek(self, time_s: float) -> None:
        if self.recording:
            self._model.playback.seek(self.recording, time_s)

    def jump(self, to: Landmark, way: Literal[1, -1]) -> None:
        if self.recording:
            self._model.playback.jump(self.recording, to, way)

    def change_speed(self, way: int) -> None:
        self.speed.setCurrentIndex(min(max(self.speed.currentIndex() + way, 0), len(_SPEEDS) - 1))
        self._set_speed()

    def follow(self) -> None:
        """For each frame of the window."""
        model = self._model
        self.timeline.show_cursor(model.time_s)
        if self.recording:
            self.clock.setText(f"{w.clock_text(model.time_s, 3)} of {w.clock_text(model.end_s, 1)}")

    def refresh(self) -> None:
        model, session = self._model, self._model.session
        self.controls.setVisible(self.recording is not None)
        self.state.setText(self._live_state() if model.live else self._replay_state())
        if self.recording and session:
            self.play.setText("Pause" if model.playback.playing else "Play")
            speeds = sorted({*_SPEEDS, model.playback.speed})
            names = {s: f"{s:g} ×" if s < math.inf else "max" for s in speeds}
            self.speed.offer(names, model.playback.speed)
            self._groups["bout"].setVisible(any(kind.intervals for kind in trackers_of(session)))
            self._groups["trial"].setVisible(bool(session.trials))
        else:
            self.clock.setText(w.clock_text(model.time_s) if session else "")
        session = session if model.mode != "preview" else None
        ahead = self._spans_ahead(session) if session and model.mode == "run" else []
        if ahead and model.plan and model.plan.real_time:
            left = w.duration_text(ahead[-1][1] - model.time_s)
            self.clock.setText(f"{w.clock_text(model.time_s)}, about {left} to go")
        logs = (len(session.log("events")), len(session.log("annotations"))) if session else ()
        if (
            stamp := (session and session.path, logs, round(model.end_s), model.mode)
        ) != self._stamp:
            self._stamp = stamp
            whole_s = (
                model.plan.manifest.get("source_duration_s") if model.plan and model.active else 0
            )
            length_s = max(model.end_s, whole_s or 0, *(end_s for _, end_s in ahead[-1:]))
            marks = [Marks(theme.BORDER, ahead), *self._marks(session)] if session else []
            self.timeline.show_marks(length_s if session else 0, marks)

    def _set_speed(self) -> None:
        self._model.playback.speed = self.speed.value

    def _marks(self, session: Session) -> list[Marks]:
        good: list[tuple[float, float]] = []
        bad: list[tuple[float, float]] = []
        for trial in session.trials:
            span_s = trial["start_s"], trial["end_s"] or self._model.end_s
            (bad if is_spoiled(trial) else good).append(span_s)
        notes = [(n["time_s"],) * 2 for n in session.log("annotations") if n["type"] == "note"]
        marks = [Marks(theme.BLUE, good), Marks(theme.VERMILION, bad)]
        for shown, colour, top in (
            (session, theme.GREEN, 0.6),
            (self._model.recorded, theme.PURPLE, 0.2),
        ):
            if shown:
                bouts = movements(shown)[["start_s", "end_s"]].tolist()
                marks.append(Marks(colour, bouts, top, top + 0.4))
        return [*marks, Marks(theme.YELLOW, notes, 0.0, 0.6)]

    def _spans_ahead(self, session: Session) -> list[tuple[float, float]]:
        """The trials that have not ended, moved by however late or early the run is."""
        plan, now_s = w.sure(self._model.plan), self._model.time_s
        if self._planned[0] is not plan:
            self._planned = plan, expected_spans_s(plan)
        spans, trials = self._planned[1], session.trials
        ended = sum(trial["end_s"] is not None for trial in trials)
        if ended >= len(spans):
            return []
        if ended < len(trials):
            late_s = max(trials[-1]["start_s"] - spans[ended][0], now_s - spans[ended][1])
        else:
            rested_s = trials[-1]["end_s"] - spans[ended - 1][1] if trials else 0.0
            late_s = max(rested_s, now_s - spans[ended][0])
        return [(start_s + late_s, end_s + late_s) for start_s, end_s in spans[ended:]]

    def _live_state(self) -> str:
        model, status = self._model, self._model.status
        state = "ending" if model.stopping else status.get("state", "opening")
        if (endpoint := status.get("awaiting_microscope")) and state != "ending":
            return f"Waiting for the microscope, on {endpoint}…"
        if status.get("awaiting_trigger") and state != "ending":
            return "Waiting for the trigger…"
        if model.mode == "preview" or state in ("opening", "waiting", "ending"):
            return _STATES.get(state, "Previewing. Adjust what needs it, then press Record.")
        trials = w.sure(model.plan).trials
        pausing = ".  Will pause before the next trial" * (status["pausing"] and state != "paused")
        if (number := status["trial"]) and model.session:
            keys = varied_factors(model.session) or trials[number - 1]
            factors = _shown(model.session, trials[number - 1], keys)
            return f"Trial {number} of {len(trials)}{': ' * bool(factors)}{factors}{pausing}"
        return (
            f"{_STATES.get(state, 'Done')}.  {status['trials_done']} of {len(trials)} done{pausing}"
        )

    def _replay_state(self) -> str:
        model, session = self._model, self._model.session
        if model.active:
            whole_s = w.sure(model.plan).manifest.get("source_duration_s")
            return f"Detecting… {min(model.end_s / whole_s, 1):.0%}" if whole_s else "Detecting…"
        if session is None:
            return "Press Preview or Record, or drop a recording here to replay it."
        for trial in session.trials:
            if trial["start_s"] <= model.time_s <= (trial["end_s"] or model.end_s):
                factors = _shown(session, trial, varied_factors(session))
                return f"Trial {trial['trial']}{': ' * bool(factors)}{factors}"
        return ""


def _shown(session: Session, trial: Any, keys: Container[str]) -> str:
    """Free fish go through the trials in orders of their own, so a round has no one condition."""
    protocol, factors = session.manifest["protocol"], describe_factors(trial, keys)
    own = protocol.get("own_order") and protocol.get("shuffle") and varied_factors(session)
    return "each fish has its own" if own and layout_of(session).total > 1 else factors
