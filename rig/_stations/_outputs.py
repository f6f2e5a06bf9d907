"""The named outputs' part of the loop: lights and valves."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis import InputError
from hardware._outputs import OutputBank, Pattern, pulses, waveform
from rig._config import RigConfig
from rig._contracts import Context, Station, Steps
from rig._session import Column, Session

LEVELS = "outputs_levels"
_COLUMNS = (
    Column("time_s", "<f8", "When the level changed: by the device's clock, or when it was sent"),
    Column("output", "<i4", "Its place, from 0, in the manifest's devices.outputs.names"),
    Column("level", "<f8", "The new level, as a share of full scale"),
)


def fit_output(rig: RigConfig, name: str, pattern: Pattern) -> Pattern:
    """The pattern as that output would play it. Raises InputError if it is beyond its limits."""
    _need(rig, name)
    return rig.outputs[name].fit(name, pattern)


def output_names(session: Session) -> list[str]:
    return list(map(str, session.manifest["devices"].get("outputs", {}).get("names", ())))


class OutputsStation(Station):
    """`rig.outputs`. `pulse` and `play` return the time at which they started, or None if the
    output was busy or needed a rest. What could never be allowed ends the run."""

    device = attribute = "outputs"
    source: OutputBank

    def __init__(self, context: Context) -> None:
        bank = OutputBank(context.plan.rig.outputs, context.clock, context.output_watch)
        super().__init__(context, bank)
        self._names = list(context.plan.rig.outputs)

    def open(self) -> dict[str, Any]:
        facts = self.source.open()
        self._levels = self.context.recorder.stream(LEVELS, _COLUMNS)
        for number in range(len(self._names)):
            self._levels.append(0.0, number, 0.0)
        return {"model": "Named outputs", "names": self._names, "details": facts}

    def pulse(
        self,
        name: str,
        width_s: float,
        count: int = 1,
        rate_hz: float | None = None,
        level: float = 1.0,
    ) -> float | None:
        asked = {"width_s": width_s, "count": count, "rate_hz": rate_hz, "level": level}
        return self._start(name, pulses(width_s, count, rate_hz, level), asked)

    def play(self, name: str, levels: Sequence[float], rate_hz: float) -> float | None:
        """Holds each level for 1 / `rate_hz`, and then goes to zero."""
        asked = {"samples": len(levels), "rate_hz": rate_hz}
        return self._start(name, waveform(levels, rate_hz), asked)

    def is_playing(self, name: str) -> bool:
        _need(self.context.plan.rig, name)
        self.handle(self.source.changes())
        return self.source.is_playing(name)

    def off(self, name: str) -> None:
        _need(self.context.plan.rig, name)
        self.source.off(name)

    def handle(self, datum: Any) -> None:
        for time_s, number, level, late in datum:
            self._levels.append(time_s, number, level)
            if late:
                self._mishap(f"The output {self._names[number]} changed over 5 ms late")

    def conclude(self) -> Steps:
        while any(map(self.is_playing, self._names)):
            yield

    def make_safe(self) -> None:
        self.source.off()

    def finish(self) -> None:
        self.handle(self.source.changes())

    @staticmethod
    def summarise(session: Session, device: str) -> dict[str, Any]:
        rows, found = session.array(LEVELS), {}
        events = [event for event in session.log("events") if event["type"] == "output"]
        counts = Counter((event.get("name"), bool(event.get("refused"))) for event in events)
        for number, name in enumerate(output_names(session)):
            own = rows[rows["output"] == number]
            spans_s = np.diff(own["time_s"], append=max([session.duration_s, *own["time_s"][-1:]]))
            found[name] = {
                "started": counts[name, False],
                "refused": counts[name, True],
                "on_s": float(spans_s[own["level"] > 0].sum()),
            }
        return {"outputs": found}

    @staticmethod
    def describe(summary: Mapping[str, Any], device: str) -> dict[str, str]:
        line = "{0}: {started} started, {refused} refused, on for {on_s:.3g} s".format
        return {"Outputs": "\n".join(line(name, **of) for name, of in summary["outputs"].items())}

    def _start(self, name: str, pattern: Pattern, asked: dict[str, Any]) -> float | None:
        began = self.source.play(name, fit_output(self.context.plan.rig, name, pattern))
        if isinstance(began, str):
            self.context.event("output", name=name, **asked, start_s=None, refused=began)
            self._mishap(f"The output {name} did not start, as {began}")
            return None
        self.context.event("output", name=name, **asked, start_s=began, refused=None)
        return began

    def _mishap(self, clause: str) -> None:
        first = f"{clause}. The session holds what it really did."
        self.context.warn_once(clause, first, f"{clause}: it happened again {{times}}.")


def _need(rig: RigConfig, name: str) -> None:
    if name not in rig.outputs:
        raise InputError(
            f"The rig has no output '{name}'. It has: {', '.join(rig.outputs) or 'none'}. "
            f"Add an [outputs.{name}] section, or name one of those."
        )
