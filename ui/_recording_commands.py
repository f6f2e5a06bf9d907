"""What the buttons, menus and keys ask of recordings: opening, detecting again and exporting."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from analysis import InputError
from rig._contracts import Plan
from rig._engine import Outcome
from rig._export import export_session
from rig._files import home
from rig._replay import Request, channels_of, plan_replay
from rig._session import MANIFEST, Session, is_session, open_session
from ui import _file_dialogs as files
from ui._jobs import Job
from ui._model import (
    changed,
    copy_session,
    is_resumable,
    request_for,
    same_day,
    saved_folder,
)
from ui._run_commands import Commands, command
from ui._widgets import counted

FORMAT_NAMES = {"csv": "CSV tables", "nwb": "NWB file", "stytra": "Stytra folder", "video": "Film"}
_ENDINGS = {"nwb": ".nwb", "video": ".mp4"}


class Library:
    def __init__(self, commands: Commands, parent: QWidget) -> None:
        self.commands, self.model, self.notices = commands, commands.model, commands.notices
        self.request: Request | None = None  # Of the replay that is shown, or waits for a channel.
        self.channels: dict[str, str] = {}
        self.others: tuple[Path, ...] = ()  # The day's other sessions.
        self._others_of: Session | None = None
        self._parent = parent
        self._opening: Job | None = None

    @property
    def shown(self) -> list[Path]:
        """The session in the panels, if it is no longer being written by this window."""
        return [self.model.session.path] if self.model.session and not self.model.active else []

    def poll(self) -> None:
        session = self.model.session
        if session is self._others_of:
            return
        self._others_of, self.others = session, ()
        if session and self.model.mode != "preview":

            def keep(others: list[Path]) -> None:
                self.others = tuple(others) if session is self._others_of else self.others

            self.commands.jobs.start("", lambda _: same_day(session), keep)
            before, self.request = self.request, request_for(session)
            if not before or before.source.resolve() != self.request.source:
                self.channels = {}

    @command
    def browse(self, *, folder: bool = False) -> None:
        self._need_no_run()
        choose = files.choose_folder if folder else files.choose_file
        title = "Open a session or a folder of data" if folder else "Open a recording"
        if path := choose(self._parent, title, self._folder("opened")):
            self.commands.settings.setValue("opened", str(path.parent))
            self.open(path)

    @command
    def open(self, path: Path) -> None:
        """A session is shown as it was recorded. Anything else is replayed, and not yet saved."""
        self._need_no_run()
        if path.suffix.lower() in (".toml", ".py"):
            self.commands.choose_protocol(path.resolve())
        elif is_session(path) or path.name == MANIFEST:
            self._opening = None
            self.model.review(path.resolve())
            self.notices.clear()
            self.commands.started.emit("replay")
        else:
            self._replay(Request(path), again=False)

    @command
    def change(self, key: str, value: Any) -> None:
        """A live change goes to the loop. One to a recording detects all of it again."""
        if self.model.live and self.model.run:
            self.model.run.change(key, value)
        elif self.request and not self.model.live:
            self._replay(changed(self.request, key, value), again=True)

    @command
    def read_as(self, *, fps: float | None, channel: str | None) -> None:
        """Times and channels change, so nothing is kept to compare with."""
        if self.request:
            self._replay(replace(self.request, fps=fps, channel=channel), again=False)

    def revert(self) -> None:
        if recorded := self.model.recorded:
            self._opening, self.request = None, request_for(recorded)
            self.model.review(recorded.path, keep_cursor=True)

    @command
    def save(self) -> None:
        session = self.model.session
        if not (session and self.model.unsaved and self.shown):
            raise InputError("There are no new detections to save, or they are not finished.")

        def saved(folder: Path) -> None:
            if self.model.session is session:
                self.model.review(folder, keep_cursor=True)
            self._point_to(f"Saved as a new session, {folder}", folder)

        folder = saved_folder(session)
        self.commands.jobs.start(
            "Saving", lambda job: copy_session(session.path, folder, job.progress), saved
        )

    @command
    def export(self, to: str, paths: Sequence[Path] | None = None) -> None:
        paths = self._sessions(paths)
        if not (
            folder := files.choose_folder(self._parent, "Export into", self._folder("exports"))
        ):
            return
        self.commands.settings.setValue("exports", str(folder))
        names = {
            p: saved_folder(open_session(p)) if self.model.scratch.holds(p) else p for p in paths
        }

        def work(job: Job) -> list[Path]:
            written = []
            for done, path in enumerate(paths):
                out = folder / f"{names[path].name}{_ENDINGS.get(to, f'_{to}')}"
                progress = functools.partial(_share, job, done, len(paths))
                written += export_session(open_session(path), to, out, progress)
            return written

        def finished(written: list[Path]) -> None:
            place = written[0].parent if len(paths) == 1 and written else folder
            self._point_to(f"Exported {counted(len(written), 'file')} to {place}", place)

        self.commands.jobs.start(f"Exporting {to.upper()}", work, finished)

    @command
    def report(self, /, paths: Sequence[Path] | None = None, **options: Any) -> None:
        """Options are those of `analyze`, such as `by`."""
        paths = self._sessions(paths)

        def work(job: Job) -> Any:
            from rig._analyze import report_sessions

            def progress(doing: str, done: int, total: int) -> None:
                job.title, job.fraction = doing, done / total if total else None

            return report_sessions(paths, progress=progress, cancel=job.cancel, **options)

        def finished(analysis: Any) -> None:
            finding = next(iter(analysis.result["findings"]), "")
            show = {"Open report": lambda: self.reveal(analysis.report)}
            if pooled := analysis.result["pooled_over"]:
                finding += f" It pools data that differ in {' and '.join(pooled)}."
                by = {"by": [*options.get("by", ()), pooled[0]]}
                show[f"Compare by {pooled[0]}"] = lambda: self.report(paths, **options | by)
            self.notices.say("info", f"{finding} The report is {analysis.report}", show)
            files.reveal(analysis.report)

        self.commands.jobs.start("Making the report", work, finished)

    @command
    def reveal(self, path: Path | None = None) -> None:
        if path is None:
            if self.model.session is None or self.model.unsaved:
                raise InputError("No stored session is open.")
            path = self.model.session.path
        if not files.reveal(path):
            raise InputError(f"This desktop has no program to open {path} with.")

    def announce(self, plan: Plan, outcome: Outcome) -> None:
        """Says how a run ended, where its data are, and what can be done next."""
        kept = plan.mode != "preview" and not self.model.scratch.holds(plan.folder)
        session = open_session(plan.folder) if kept and is_session(plan.folder) else None
        actions = {"Open folder": lambda: self.reveal(plan.folder)} if session else {}
        if session and is_resumable(session):
            actions["Resume"] = lambda: self.commands.resume(plan.folder)
        where = f"The data are in {plan.folder}" if session else "Nothing was recorded." * kept
        if outcome.status == "fault":
            level = "refusal" if outcome.bad_input else "fault"
            self.notices.say(level, f"{outcome.message} {where}", actions)
        elif kept and plan.mode == "run":
            if session and "spikes" in session.streams:
                actions["New cell"] = self.commands.new_cell
            done = sum(trial["status"] == "complete" for trial in session.trials) if session else 0
            said = f"{outcome.status.capitalize()}, with {counted(done, 'trial')} done."
            self.notices.say("info", f"{said} {outcome.message or ''} {where}", actions)
        elif kept and self.notices.level is None:
            self.notices.say("info", f"The replay is {outcome.status}. {where}", actions)

    def _replay(self, request: Request, *, again: bool) -> None:
        scratch = self.model.scratch.new()

        def work(job: Job) -> tuple[Plan | None, dict[str, str]]:
            channels = channels_of(request.source) if not again else self.channels
            if len(channels) > 1 and request.channel is None:
                return None, channels
            plan = plan_replay(request, speed=1.0, out=scratch)
            job.progress()
            return plan, channels

        def begin(found: tuple[Plan | None, dict[str, str]]) -> None:
            if job is not self._opening or (self.model.live and again):  # It has been overtaken.
                return
            self._need_no_run()
            (plan, self.channels), self.request = found, request
            self.notices.clear()
            if plan is None:
                self.model.clear()
                self.notices.say("info", f"{request.source.name} has several channels. Choose one.")
            else:
                (self.model.detect_again if again else self.model.start)(plan)
            self.commands.started.emit("detect")

        title = "Detecting again" if again else "Opening"
        job = self._opening = self.commands.jobs.start(title, work, begin)

    def _sessions(self, paths: Sequence[Path] | None) -> Sequence[Path]:
        self._need_no_run()
        if not (paths := self.shown if paths is None else paths):
            raise InputError("Open or choose a finished session first.")
        return paths

    def _need_no_run(self) -> None:
        """The loop needs the processor, and a file dialog would keep Esc from the window."""
        if not self.commands.can_start:
            raise InputError("The rig is in use. Do this once it has stopped.")

    def _point_to(self, text: str, folder: Path) -> None:
        self.notices.say("info", text, {"Open folder": lambda: self.reveal(folder)})

    def _folder(self, key: str) -> Path:
        return Path(str(self.commands.settings.value(key, home())))


def _share(job: Job, done: int, total: int, fraction: float) -> None:
    job.progress((done + fraction) / total)
