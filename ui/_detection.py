"""Trying other settings on a recording, and keeping the result."""

import functools
from collections.abc import Hashable

from PyQt6.QtWidgets import QWidget

from rig._contracts import trackers_of, tunables
from rig._session import setting_at
from rig._stations import devices_of, find_video
from ui import _widgets as w
from ui._model import as_text, parse_value
from ui._recording_commands import Library

_HOW = (
    "Drag the line or a threshold in the panels. The whole recording is detected again, and "
    "the earlier detections stay in view, in purple. The recording itself never changes."
)


class Detection(QWidget):
    def __init__(self, library: Library) -> None:
        super().__init__()
        self._library, self._model = library, library.model
        self._stamp: Hashable = None
        self.source = w.Elided()
        self.channel = w.Choices(self._read_again, "The channel to detect spikes in", 8)
        self.fps = w.entry(hint="the file's own", tip="The rate at which it was really filmed")
        self.fps.returnPressed.connect(self._read_again)
        rows: dict[str, QWidget] = {"Channel": self.channel, "Frame rate (Hz)": self.fps}
        self.entries = {}
        for key, tunable in tunables().items():
            if tunable.entry:
                rows[tunable.entry[0]] = self.entries[key] = w.entry(tip=tunable.entry[1])
                self.entries[key].returnPressed.connect(functools.partial(self._entered, key))
        self._form = w.form(rows)
        self.found = w.label(wrap=True)
        self.save = w.button("Save as a new session", library.save, "Ctrl+S", "primary")
        self.revert = w.button("Back to the earlier detections", library.revert)
        opening = w.row(
            w.button("File…", library.browse, "A video or a voltage file (Ctrl+O)"),
            w.button(
                "Folder…", lambda: library.browse(folder=True), "A session or a Stytra folder"
            ),
        )
        parts: list[w.Part] = [
            *(w.label("Open a recording", "heading"), opening),
            *(w.label("Or drop one on the window.", "muted", wrap=True), self.source),
            *(w.label("Detect again", "heading"), w.label(_HOW, "muted", wrap=True)),
            *(self._form, self.found, self.save, self.revert),
        ]
        layout = w.column(*parts, None, margins=8, spacing=8)
        layout.setStretchFactor(self.source, 0)
        self.setLayout(w.column(w.scrolling(layout)))

    def refresh(self) -> None:
        model, library = self._model, self._library
        session = model.session if not model.live else None
        request = library.request if not model.live else None
        self.setEnabled(library.commands.can_start)
        self.save.setEnabled(model.unsaved and bool(library.shown))
        self.revert.setEnabled(model.recorded is not None)
        self.found.setText(self._counts() if session else "")
        if (stamp := (id(request), session and session.path)) == self._stamp:
            return
        self._stamp = stamp
        keys = [key for kind in trackers_of(session) for key in kind.changes] if session else []
        found = session and "camera" in devices_of(session) and find_video(session, "camera")
        video = bool(found and found[1] is None)
        self.source.setText(request.source.name if request else "")
        self._form.setRowVisible(self.channel, bool(request) and len(library.channels) > 1)
        self._form.setRowVisible(self.fps, video)
        if request:
            self.channel.offer({None: "Choose…", **library.channels}, request.channel)
            w.set_text(self.fps, as_text(request.fps))
        for key, entry in self.entries.items():
            self._form.setRowVisible(entry, key in keys)
            if session and key in keys:
                w.set_text(entry, as_text(setting_at(session, key, model.end_s)))

    def _entered(self, key: str) -> None:
        self._library.change(key, parse_value(self.entries[key].text()))

    def _counts(self) -> str:
        session, recorded, lines = w.sure(self._model.session), self._model.recorded, []
        for stream in {kind.events or "" for kind in trackers_of(session)} & {*session.streams}:
            lines.append(f"{stream.capitalize()}: {len(session.array(stream)):,}")
            lines[-1] += " so far" * self._model.active
            if recorded and stream in recorded.streams:
                lines[-1] += f" (earlier {len(recorded.array(stream)):,})"
        return "\n".join(sorted(lines))

    def _read_again(self) -> None:
        fps = parse_value(self.fps.text().replace(",", "."))
        if fps is None or isinstance(fps, int | float):
            self._library.read_as(fps=fps, channel=self.channel.value)
        else:
            self._library.notices.say("refusal", f"A frame rate is a number of Hz, not {fps!r}.")
