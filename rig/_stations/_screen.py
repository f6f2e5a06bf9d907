"""The projector's part of the loop: what was asked for, and what was displayed."""

import dataclasses
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from hardware._devices import DisplayedFrame, Projector, ProjectorInfo
from rig._contracts import FROZEN_S, RECENT_S, Figure, Gap, Station, own_loader
from rig._session import Column, Session, between
from rig._stations._photodiode import Photodiode
from stimuli import Blank, Stimulus
from stimuli._record import fields_of

_COLUMNS = (
    Column("time_s", "<f8", "When the frame reached the screen"),
    Column("frame", "<i8", "Displayed frames before it"),
    Column("command", "<i8", "The line of stimuli.jsonl that it shows; 0 before the first"),
    Column("elapsed_s", "<f8", "The stimulus's own time, as drawn"),
    Column("position_mm", "<f8", "How far the pattern has moved in the whole session"),
    Column("speed_mm_s", "<f8", "Its speed"),
    Column("late", "|b1", "Whether a refresh was missed just before it"),
    Column("ahead_s", "<f4", "How long before time_s its stimulus was taken and drawing began"),
)
_OTHER_RATE = 0.03  # Windows states whole numbers, such as 59 for 59.94.


def swap_warnings(info: ProjectorInfo) -> Iterator[str]:
    """What is amiss with the way that the driver shows frames, each with its remedy."""
    if info.details.get("vsync") is False:
        yield (
            "The projector is not locked to its refresh, so a timer paces its frames and the "
            "stimulus may tear. Turn on vertical sync in the graphics driver's settings."
        )
    stated_hz = info.details.get("stated_hz", info.refresh_hz)
    if abs(info.refresh_hz / stated_hz - 1) > _OTHER_RATE:
        yield (
            f"The projector's frames come at {info.refresh_hz:.5g} Hz, but its screen is set to "
            f"{stated_hz:.5g} Hz. They may be following another screen: give all screens the same "
            "rate, and lift any limit on the frame rate in the graphics driver's settings."
        )
    if queued := info.details.get("queued_frames"):
        yield (
            f"The graphics driver queues frames, so each stimulus comes "
            f"{1000 * queued / info.refresh_hz:.1f} ms later than it could. Logged times include "
            "that. In its settings, turn low-latency mode on, and triple buffering and adaptive "
            "vertical sync off."
        )


@dataclasses.dataclass
class Showing:
    """A stimulus that was asked for. `start_s` is the time of its first displayed frame."""

    command: int
    start_s: float | None = None


class ScreenStation(Station):
    """`rig.screen`. Trials use `show`."""

    device = "projector"
    attribute = "screen"
    source: Projector
    _photodiode: Photodiode | None = None

    def open(self) -> dict[str, Any]:
        experiment, protocol = self.context.experiment, self.context.plan.protocol
        assert experiment is not None
        assert protocol is not None
        load_own = own_loader(protocol.settings["experiment"])
        info = self.source.open((Blank, *experiment.stimuli), load_own)
        for warning in swap_warnings(info):
            self.context.warn(warning)
        self._stream = self.context.recorder.stream("display", _COLUMNS)
        self._background = experiment.background()
        self._asked: Stimulus = Blank()
        self._showing = Showing(0)
        self._unseen: deque[Showing] = deque()
        self._late = 0
        self._lag_s = getattr(self.context.plan.rig.projector, "light_delay_ms", 0.0) / 1000
        self.displayed: DisplayedFrame | None = None
        return dataclasses.asdict(info)

    def start(self) -> None:
        super().start()
        self._photodiode = Photodiode.wired(self.context)
        # One that does not say what it depends on may be from another screen.
        delay = self.context.plan.manifest.get("calibration", {}).get("delay", {})
        if "depends_on" in delay:
            self.context.event("display_delay", delay_s=delay["measured"]["delay_ms"] / 1000)
        if self._background:
            self.show(self._background)

    def show(self, stimulus: Stimulus) -> Showing:
        """Replaces the stimulus from the next frame on, and starts its own time from zero."""
        showing = self._showing = Showing(self.source.show(stimulus))
        self._asked = stimulus
        self._unseen.append(showing)
        self.context.recorder.log(
            "stimuli",
            {
                "type": type(stimulus).__name__,
                "time_s": self.context.clock.now(),
                "trial": self.context.trial,
                "command": showing.command,
                "fields": fields_of(stimulus),
            },
        )
        return showing

    def handle(self, datum: DisplayedFrame) -> None:
        while self._unseen and self._unseen[0].command <= datum.command:
            showing = self._unseen.popleft()
            if showing.command == datum.command:
                showing.start_s = datum.time_s
        seen = datum._replace(time_s=datum.time_s + self._lag_s) if self._lag_s else datum
        for viewer in self.context.scene.viewers:
            viewer(seen)
        if self.displayed and datum.time_s - self.displayed.time_s > FROZEN_S + 1e-6:
            gap = Gap("display_frozen", self.device, self.displayed.time_s, datum.time_s)
            self.context.gap(gap, "The projector froze")
        self.displayed = datum

    def record(self, datum: DisplayedFrame) -> None:
        self._late += datum.late
        self._stream.append(datum.time_s, datum.number, *datum[2:7], datum.ahead_s)
        if self._photodiode:
            self._photodiode.see(datum)

    def finish(self) -> None:
        if self._photodiode:
            self._photodiode.finish()

    def status(self) -> dict[str, Any]:
        return {"display_frames_late": self._late}

    def make_safe(self) -> None:
        if (halted := self._asked.halted()) != self._asked:
            self.show(halted)

    @property
    def at_rest(self) -> bool:
        return not self._unseen

    @staticmethod
    def summarise(session: Session, device: str) -> dict[str, Any]:
        late = session.array("display")["late"]
        return {"display_frames": len(late), "display_frames_late": late.sum()}

    @staticmethod
    def describe(summary: Mapping[str, Any], device: str) -> dict[str, str]:
        text = "{display_frames:,} frames, {display_frames_late:,} late"
        return {"Display": text.format_map(summary)}

    @staticmethod
    def health(session: Session, device: str, time_s: float) -> dict[str, Figure]:
        shown = between(session.array("display"), time_s - RECENT_S, time_s)
        late = int(shown["late"].sum())
        return {"Display late": Figure(str(late), late > 0)} if len(shown) else {}
