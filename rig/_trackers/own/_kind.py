"""What the rest of fishrig asks of a user's own tracker. Only `start` runs its file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hardware._devices import Pixels
from rig._contracts import (
    RECENT_S,
    Check,
    Context,
    Figure,
    Overlay,
    Picture,
    TrackerKind,
    Tracking,
    placed_trackers,
)
from rig._session import Session, between, count_until, latest
from rig._trackers.own._values import overlay_of, value_names

_LONGEST_LAG_S = 1.0


class OwnKind(TrackerKind):
    frame_bytes = 48

    def __init__(self, name: str) -> None:
        self.name, self.panels = name, (f"values:{name}",)

    def start(self, context: Context) -> Tracking:
        from rig._trackers.own._tracking import OwnTracking

        return OwnTracking(context, self)

    def examine(self, rig: Any, info: Any, sample: Sequence[Pixels]) -> Iterator[Check]:
        from rig._trackers.own._measuring import try_out

        yield try_out(self.name, rig.trackers[self.name], info, sample)

    def summarise(self, session: Session) -> dict[str, Any]:
        rows = session.array(self.name)
        facts: dict[str, Any] = {"rows": len(rows), "means": {}, "missing": {}}
        for name in value_names(rows):
            known = rows[name][np.isfinite(rows[name])]
            facts["means"][name] = known.mean() if len(known) else None
            facts["missing"][name] = len(rows) - len(known)
        if "lag_s" in (rows.dtype.names or ()) and len(rows):
            facts["lag_s"] = {"p50": np.median(rows["lag_s"]), "max": rows["lag_s"].max()}
        return {"trackers": {self.name: facts}}

    def describe(self, summary: Mapping[str, Any]) -> dict[str, str]:
        facts = summary["trackers"][self.name]
        parts = [f"{facts['rows']:,} measurements"]
        parts += [f"{name} missing in {n:,}" for name, n in facts["missing"].items() if n]
        if lag_s := facts.get("lag_s"):
            parts.append(f"lag {1e3 * lag_s['p50']:.0f} ms, at most {1e3 * lag_s['max']:.0f} ms")
        return {self.name: ", ".join(parts)}

    def health(self, session: Session, time_s: float) -> dict[str, Figure]:
        rows = session.array(self.name)
        if "lag_s" not in (rows.dtype.names or ()):
            return {}
        if not len(recent := between(rows, time_s - RECENT_S, time_s)):
            return {f"{self.name} lag": Figure(f"over {min(time_s, RECENT_S):.0f} s", time_s > 1)}
        lag_s = float(np.median(recent["lag_s"]))
        return {f"{self.name} lag": Figure(f"{1e3 * lag_s:.0f} ms", lag_s > _LONGEST_LAG_S)}

    def overlay_at(self, session: Session, frame: int) -> Callable[[Pixels], Overlay]:
        rows = session.array(self.name)
        count = count_until(rows, frame, "frame")
        overlay = self._overlay(session, rows[count - 1] if count else None)
        return lambda pixels: overlay

    def sketch(self, session: Session, time_s: float) -> Picture | None:
        camera = session.manifest["devices"][placed_trackers(session)[self.name]]
        step = 16  # The frame is empty, so only its size matters.
        shape = [-(-camera.get(side, step) // step) for side in ("height_px", "width_px")]
        overlay = self._overlay(session, latest(session, self.name, time_s))
        overlay = overlay._replace(caption="No video was kept")
        return Picture(np.zeros(shape, np.uint8), step, {self.name: overlay}, blank=True)

    def _overlay(self, session: Session, row: Any) -> Overlay:
        entry = (session.manifest["rig"].get("trackers") or {}).get(self.name) or {}
        values = {} if row is None else {name: float(row[name]) for name in value_names(row)}
        return overlay_of(values, entry.get("region_px"))
