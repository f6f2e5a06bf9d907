"""A user's own tracker inside the loop."""

import math
import time
from types import SimpleNamespace
from typing import Any

from hardware._devices import CameraInfo
from rig._contracts import Gap, Overlay, Tracking, own_tracker_of
from rig._session import Column
from rig._trackers.own._beside import Beside
from rig._trackers.own._measuring import Measurer
from rig._trackers.own._values import overlay_of

_LONGEST_BLOCK_S = 1.0
_SILENT_S, _SILENT_LAGS = 5.0, 5  # With no answer for longer than both, it has stalled.
_JUDGED_OVER = 200  # Data, so that one slow call is no verdict.


class OwnTracking(Tracking):
    """Trials read each of its values by name, `time_s` and `lag_s`. All are NaN at first."""

    _beside: Beside | None = None

    def open(self, info: Any, source: Any) -> dict[str, Any]:
        name, recorder = self.kind.name, self.context.recorder
        entry = self.context.plan.rig.trackers[name]
        kind, settings = own_tracker_of(name, entry)
        filmed = isinstance(info, CameraInfo)
        self._names, self._slow = tuple(kind.values), kind.slow
        self._region_px = getattr(settings, "region_px", None)
        self._latest = SimpleNamespace(**dict.fromkeys((*self._names, "time_s", "lag_s"), math.nan))
        self._row: list[float] = []
        self._spent = [0, 0.0, 0.0]  # Data measured, the time taken, and the first one's time.
        self._answered_s: float | None = None
        self._patience_s = _SILENT_S
        columns = [
            Column("time_s", "<f8", "The time of the frame or block that was measured"),
            Column("frame" if filmed else "sample", "<i8", "Its number, or its first sample's"),
            *(Column(key, "<f8", str(meaning)) for key, meaning in kind.values.items()),
            *[Column("lag_s", "<f8", "How much later trials had the values")] * kind.slow,
        ]
        self._stream = recorder.stream(name, columns)
        if kind.slow and self.context.plan.real_time:
            size = (
                info.width_px * info.height_px * info.bits // 8
                if filmed
                else math.ceil(4 * len(info.channels) * info.rate_hz * _LONGEST_BLOCK_S)
            )
            self._beside = Beside(name, entry, info, size)
            self._beside.open()
        else:  # A virtual clock stands still for it, so it measures everything.
            self._measure = Measurer(name, entry, info)
        return {}

    @property
    def for_trials(self) -> Any:
        return self._latest

    @property
    def ready(self) -> bool:
        return not math.isnan(self._latest.time_s)

    def handle(self, datum: Any) -> None:
        if not self._beside:
            began_s = time.perf_counter()
            self._take(datum.time_s, datum[0], self._measure(datum), 0.0)
            self._judge(datum.time_s, time.perf_counter() - began_s)
        elif result := self._beside.result():
            self._take(*result, lag_s := self.context.clock.now() - result[0])
            self._answered_s, self._patience_s = datum.time_s, max(_SILENT_S, _SILENT_LAGS * lag_s)
        else:
            self._miss(datum.time_s)

    def record(self, datum: Any) -> None:
        if self._row:
            self._stream.append(*self._row)
            self._row = []
        if self._beside:
            self._beside.offer(datum)

    def status(self) -> dict[str, Any]:
        if self._beside:
            self._beside.check()
        return {}

    def overlay(self) -> Overlay:
        return overlay_of(vars(self._latest), self._region_px)

    def close(self) -> None:
        if self._beside:
            self._beside.close()

    def _take(self, time_s: float, number: int, values: list[float], lag_s: float) -> None:
        vars(self._latest).update(zip(self._names, values, strict=True), time_s=time_s, lag_s=lag_s)
        self._row = [time_s, number, *values, *[lag_s] * self._slow]

    def _miss(self, time_s: float) -> None:
        """Or else trials would read its last values for ever, or wait in silence for its first."""
        name = self.kind.name
        if self._answered_s is None:
            self._answered_s = time_s
        if time_s - self._answered_s <= self._patience_s:
            return
        if self.ready:
            gap = Gap("tracker_stalled", name, self._answered_s, time_s)
            self.context.gap(gap, f"The tracker {name} stopped answering")
        else:
            self.context.warn_once(
                ("awaited", name),
                f"The tracker {name} has given no values in {_SILENT_S:g} s. Trials wait for them.",
            )

    def _judge(self, time_s: float, took_s: float) -> None:
        count, spent_s, first_s = self._spent
        if count > _JUDGED_OVER or not self.context.plan.real_time:
            return
        self._spent = [count + 1, spent_s + took_s, first_s if count else time_s]
        if count == _JUDGED_OVER and spent_s > 0.5 * (time_s - first_s):
            self.context.warn(
                f"The tracker {self.kind.name} takes {1e3 * spent_s / count:.2g} ms each time, "
                "which holds the loop up. Give it `slow = True`, to run beside the loop."
            )
