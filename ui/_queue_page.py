"""The queue: protocols in order, with waits, for one animal."""

import contextlib
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from analysis import InputError
from rig._contracts import load_rig
from rig._engine import Outcome, Queue
from rig._files import home
from ui import _file_dialogs as files
from ui import _widgets as w
from ui._model import QueueDraft, has_real_device
from ui._run_commands import Commands, command
from ui._setup import ConfigChoices

_HEADINGS = ("Step", "Wait before", "Protocol", "Trials", "Length", "Changes", "State")
_WIDTHS = (8, 16, 24, 10, 13, 40)
_OF_A_DRAFT = (4, 5)  # Those columns.
_QUEUES = "Queues (*.toml)"


class QueuePage(QWidget):
    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._commands, self.notices = commands, commands.notices
        self._choice, self._control = commands.model.choice, commands.queue
        self.draft = QueueDraft()
        self._protocol = Path()
        self._told: object = None
        self.protocol = ConfigChoices("protocol", self._choose_protocol)
        self.wait = w.entry(hint="0", tip="Seconds before it, with every device closed")
        self.trials = w.entry(hint="all", tip="Run only this many")
        self.changes = w.entry(hint="as in rest_s=5; contrast=0.5", tip="Settings for this step")
        em = self.fontMetrics().averageCharWidth()
        for box, width in ((self.protocol, 28), (self.wait, 10), (self.trials, 10)):
            box.setFixedWidth(em * width)
        self.table = w.table(_HEADINGS, len(_HEADINGS) - 1)
        for place, width in enumerate(_WIDTHS):
            self.table.setColumnWidth(place, em * width)
        self.table.setSelectionMode(self.table.SelectionMode.SingleSelection)
        self.table.itemSelectionChanged.connect(self._chosen)
        self.add = w.button("Add step", lambda: self._put(len(self.draft.steps)))
        self._of_a_step = (
            w.button("Replace", lambda: self._put(self._row), "The chosen step, with this one"),
            w.button("Up", lambda: self._move(-1)),
            w.button("Down", lambda: self._move(1)),
            w.button("Remove", self._remove),
        )
        self.start = w.button("Start the queue", self._start, "For the animal in Set up", "primary")
        self.skip = w.button("Skip the wait", self._control.skip_wait)
        self.save = w.button("Save as…", self.save_as)
        self._free = (
            w.button("Open…", self._open, "A queue's file"),
            w.button("Resume…", self._browse, "The folder of a queue that stopped"),
        )
        self.said = w.Elided("muted")
        self._boxes = self.protocol, self.wait, self.trials, self.changes
        names = "Protocol", "Wait (s)", "Trials", "Changes"
        named = zip((w.label(name, "muted") for name in names), self._boxes, strict=True)
        top = w.row(*(part for pair in named for part in pair), self.add, *self._of_a_step)
        bottom = w.row(self.start, self.skip, self.save, *self._free, self.said)
        self.setLayout(w.column(top, self.table, bottom, margins=8))
        commands.chosen.connect(self._forecast)

    def carry_out(self, queue: Queue) -> None:
        """Takes over an open queue."""
        self._control.start(queue)
        if self._choice.rig_file != Path(queue.record.rig_file):
            self._choice.use_rig(Path(queue.record.rig_file))
        self._choice.animal = dict(queue.record.animal)
        self._commands.reconsider()

    def follow(self) -> None:
        """Starts each step when it is due, and says what happens between them."""
        control = self._control
        if control.poll():
            self.notices.clear("info")
            self._commands.started.emit("run")
        state = control.queue, control.outcome, control.starts_at
        if state == self._told or not (queue := control.queue):
            return
        self._told, steps = state, queue.record.steps
        if control.starts_at is not None:
            when = datetime.now() + timedelta(seconds=control.starts_at - time.monotonic())
            step = f"Step {control.position + 1} of {len(steps)}, {steps[control.position].name}"
            skip = {"Skip the wait": control.skip_wait}
            self.notices.say(
                "info", f"{step}, starts at {when:%H:%M:%S}. Esc stops the queue.", skip
            )
        elif control.outcome:
            self._announce(queue, control.outcome)

    def refresh(self) -> None:
        free, draft = self._commands.can_start, self.draft
        for widget in (*self._boxes, self.add, *self._free):
            widget.setEnabled(free)
        for button in self._of_a_step:
            button.setEnabled(free and self._row >= 0 and not self._shown)
        self.start.setEnabled(free and bool(draft.steps) and not draft.problem)
        self.save.setEnabled(bool(draft.steps))
        self.skip.setEnabled(self._control.starts_at is not None)
        for place in _OF_A_DRAFT:
            self.table.setColumnHidden(place, bool(self._shown))
        if self._shown:
            w.fill(self.table, self._progress(self._shown))
            self.said.setText(f"In {self._shown.folder}")
            return
        if draft.stale:
            draft.forecast(self._choice)
        w.fill(self.table, [self._planned(index) for index in range(len(draft.steps))])
        animal = self._choice.animal.get("id") or "an animal with no name"
        whole = (
            f"{w.counted(len(draft.steps), 'step')}, about {w.duration_text(draft.duration_s)}, "
            f"on the rig {self._choice.rig_file.stem}, for {animal}."
        )
        empty = "Add protocols in the order in which they should run."
        self.said.setText(draft.problem or whole if draft.steps else empty)

    @command
    def save_as(self) -> None:
        suggested = home() / "queues" / f"{self.draft.name}.toml"
        with contextlib.suppress(OSError):
            suggested.parent.mkdir(parents=True, exist_ok=True)
        if path := files.choose_new_file(self, "Save the queue", suggested, _QUEUES):
            self.draft.save(path)
            self.notices.say("info", f"The queue is saved as {path}.")

    @command
    def resume(self, folder: Path) -> None:
        """A real rig is used only once it has been chosen."""
        self._commands.need_devices()
        queue = Queue(folder)
        try:
            rig = load_rig(queue.record.rig_file)
            if queue.done:
                raise InputError(f"The queue {folder} has nothing left to run.")
            if not has_real_device(rig.config):
                queue.speed = self._choice.speed
            elif rig.path != self._choice.rig_file:
                raise InputError(f"This queue was on the rig {rig.path}. Choose it, then resume.")
        except InputError:
            queue.close()
            raise
        self.notices.clear()
        self.carry_out(queue)

    @property
    def _shown(self) -> Queue | None:
        """The run that the table shows, in place of the draft."""
        return self._control.queue if self._control.running or not self.draft.steps else None

    @property
    def _row(self) -> int:
        rows = w.sure(self.table.selectionModel()).selectedRows()
        return rows[0].row() if rows else -1

    def _planned(self, index: int) -> tuple[str, ...]:
        step, (trials, length_s, problem) = self.draft.steps[index], self.draft.forecasts[index]
        sizes = ("", "") if problem else (str(trials), w.duration_text(length_s))
        wait, changes = w.clock_text(step.wait_s), self.draft.changes_text(index)
        return str(index + 1), wait, Path(step.protocol).stem, *sizes, changes, problem or "ready"

    def _progress(self, queue: Queue) -> list[tuple[str, ...]]:
        control = self._control
        rows: list[tuple[str, ...]] = []
        now: str = control.outcome.status if control.outcome else "running"
        if control.starts_at is not None:
            now = f"starts in {w.clock_text(control.starts_at - time.monotonic())}"
        for index, step in enumerate(queue.record.steps):
            state = {True: "done", False: "to come"}[index < control.position]
            wait, trials = w.clock_text(step.wait_s), str(step.trials or "all")
            state = now if index == control.position else state
            rows.append((str(index + 1), wait, step.name, trials, "", "", state))
        return rows

    def _announce(self, queue: Queue, outcome: Outcome) -> None:
        actions: dict[str, Callable[[], object]] = {
            "Open folder": lambda: files.reveal(queue.folder)
        }
        said = "The queue is complete."
        if outcome.status != "complete":
            actions["Resume the queue"] = lambda: self.resume(queue.folder)
            place = f"step {self._control.position + 1} of {len(queue.record.steps)}"
            said = f"{outcome.message or ''} The queue stopped at {place}."
        level = "fault" if outcome.status == "fault" else "info"
        self.notices.say(level, f"{said} The data are in {queue.folder}", actions)

    def _forecast(self) -> None:
        self.draft.stale = True
        if self._protocol == Path() and (draft := self._choice.draft) and draft.path.is_absolute():
            self._choose_protocol(draft.path)

    def _choose_protocol(self, path: Path) -> None:
        self._protocol = path
        self.protocol.show_choice(path)

    def _chosen(self) -> None:
        if self._row >= 0 and not self._shown:
            step = self.draft.steps[self._row]
            with contextlib.suppress(InputError):
                self._choose_protocol(self.draft.protocol_file(self._row))
            w.set_text(self.wait, f"{step.wait_s:g}")
            w.set_text(self.trials, str(step.trials or ""))
            w.set_text(self.changes, self.draft.changes_text(self._row))
        self.refresh()

    @command
    def _put(self, index: int) -> None:
        texts = (box.text() for box in (self.wait, self.trials, self.changes))
        self.draft.put(index, self._protocol, *texts)
        self._edited(index)

    def _move(self, by: int) -> None:
        self._edited(self.draft.move(self._row, by))

    def _remove(self) -> None:
        self.draft.remove(self._row)
        self._edited(-1)

    def _edited(self, index: int) -> None:
        self.table.clearSelection()
        self.refresh()
        self.table.selectRow(index)

    @command
    def _open(self) -> None:
        if path := files.choose_file(self, "Open a queue", home() / "queues", _QUEUES):
            self.draft = QueueDraft.open(path)
            self._edited(-1)

    def _browse(self) -> None:
        forecast = self._commands.forecast
        start = forecast.sessions_dir if forecast else home() / "sessions"
        if folder := files.choose_folder(self, "Choose the folder of a queue", start):
            self.resume(folder)

    @command
    def _start(self) -> None:
        self._commands.need_devices()
        self.notices.clear()
        self.carry_out(self.draft.begin(self._choice))
