"""Trying other settings on a recording, and keeping the result."""

from collections.abc import Hashable

from PyQt6.QtWidgets import QWidget

from rig._desk._choice import BOUT_THRESHOLD
from rig._desk._fields import as_text, parse_value
from rig._desk._rows import setting_at
from ui import _widgets as w
from ui._library import Library

_HOW = (
    "Drag the tail line or a threshold in the panels. The whole recording is detected again, and "
    "the earlier detections stay in view, in purple. The recording itself never changes."
)


class Detection(QWidget):
    def __init__(self, library: Library) -> None:
        super().__init__()
        self._library, self._desk = library, library.desk
        self._stamp: Hashable = None
        self.source = w.Elided()
        self.channel = w.Choices(self._read_again, "The channel to detect spikes in", 8)
        self.fps = w.entry(hint="the file's own", tip="The rate at which it was really filmed")
        self.fps.returnPressed.connect(self._read_again)
        self.threshold = w.entry(tip="The vigour at which a bout begins. Enter applies it.")
        self.threshold.returnPressed.connect(
            lambda: library.change(BOUT_THRESHOLD, parse_value(self.threshold.text()))
        )
        self._form = w.form(
            {
                "Channel": self.channel,
                "Frame rate (Hz)": self.fps,
                "Threshold (rad)": self.threshold,
            }
        )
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
        desk, library = self._desk, self._library
        session = desk.session if not desk.live else None
        request = library.request if not desk.live else None
        self.setEnabled(library.commands.can_start)
        self.save.setEnabled(desk.unsaved and bool(library.shown))
        self.revert.setEnabled(desk.recorded is not None)
        self.found.setText(self._counts() if session else "")
        if (stamp := (id(request), session and session.path)) == self._stamp:
            return
        self._stamp = stamp
        tail = bool(session and "tail" in session.streams)
        video = bool(tail and request and request.source.is_file())
        self.source.setText(request.source.name if request else "")
        self._form.setRowVisible(self.channel, bool(request) and len(library.channels) > 1)
        self._form.setRowVisible(self.fps, video)
        self._form.setRowVisible(self.threshold, tail)
        if request:
            self.channel.offer({None: "Choose…", **library.channels}, request.channel)
            w.set_text(self.fps, as_text(request.fps))
        if session and tail:
            w.set_text(self.threshold, as_text(setting_at(session, BOUT_THRESHOLD, desk.end_s)))

    def _counts(self) -> str:
        session, recorded, lines = w.sure(self._desk.session), self._desk.recorded, []
        for stream in {"bouts", "spikes"} & {*session.streams}:
            lines.append(f"{stream.capitalize()}: {len(session.array(stream)):,}")
            lines[-1] += " so far" * self._desk.active
            if recorded and stream in recorded.streams:
                lines[-1] += f" (earlier {len(recorded.array(stream)):,})"
        return "\n".join(sorted(lines))

    def _read_again(self) -> None:
        fps = parse_value(self.fps.text().replace(",", "."))
        if fps is None or isinstance(fps, int | float):
            self._library.read_as(fps=fps, channel=self.channel.value)
        else:
            self._library.notices.say("refusal", f"A frame rate is a number of Hz, not {fps!r}.")
