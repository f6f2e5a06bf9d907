"""The closed loop: from opening the devices to the last line of the session."""

import gc
import pickle
import queue
import time
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from analysis import InputError
from hardware._devices import DeviceError
from hardware._output_watch import OutputWatch
from hardware._scene import Scene
from hardware._shared import LatestBox
from rig._config import check_calibrations
from rig._contracts import (
    Context,
    ExperimentError,
    Plan,
    RealClock,
    Station,
    Tracking,
    VirtualClock,
    describe_failure,
)
from rig._engine._manifest import attachments, build_manifest
from rig._engine._outcome import Cancelled, Outcome
from rig._engine._pump import Item, Pump
from rig._engine._scheduler import Scheduler
from rig._session import Column, DiskError, Recorder, Stream

_FLUSH_S = 0.025  # Of real time. The window reads the session, so this is also its frame time.
_HALT_S = 2.0  # The longest that recording goes on for, to see the rig come to rest.
_LATENCY = (
    Column("time_s", "<f8", "When the loop had acted on a frame or block"),
    Column("latency_ms", "<f4", "How long after its arrival that was"),
)
_CAUSES = {DeviceError: "device", DiskError: "disk", ExperimentError: "experiment"}


class Loop:
    """Runs one plan on the calling thread. Other threads reach it only through `inbox`.

    A command there is `(None, (name, *arguments))`: pause, resume, skip, change, adjust, or end
    with an Outcome.
    """

    def __init__(
        self,
        plan: Plan,
        inbox: "queue.SimpleQueue[Item] | None" = None,
        status: LatestBox | None = None,
        pictures: Mapping[str, LatestBox] | None = None,
        watch: OutputWatch | None = None,
    ) -> None:
        self.inbox = inbox or queue.SimpleQueue()
        self.ending = False
        clock = RealClock() if plan.real_time else VirtualClock(plan.speed)
        experiment = plan.protocol.experiment() if plan.protocol else None
        scene = Scene(plan.seed or 0, experiment.species if experiment else "zebrafish")
        recorder = Recorder(plan.folder, may_wait=clock.virtual)
        self.context = Context(plan, clock, scene, recorder, experiment, pictures or {}, watch)
        self._status = status
        self._pump = Pump(clock, self.inbox)
        self._scheduler: Scheduler | None = None
        self._latency: Stream | None = None
        self._opened: list[Station] = []
        self._outcome: Outcome | None = None

    def run(self) -> Outcome:
        """Never raises: whatever happens, the rig ends safe and the session readable."""
        try:
            self._open()
            self._turn()
        except BaseException as error:
            self.ending = True
            self._fail(error)
        self.ending = True
        self._shut_down()
        assert self._outcome is not None
        return self._outcome

    @property
    def _opened_parts(self) -> list[Tracking | Station]:
        trackers = [tracker for station in self._opened for tracker in station.trackers]
        return [*trackers, *self._opened]

    def _open(self) -> None:
        context, plan = self.context, self.context.plan
        devices: dict[str, Any] = {}
        for make in plan.stations:
            station = make(context)
            context.stations[station.name] = station
        for station in context.stations.values():
            devices[station.device] = devices.get(station.device, {}) | station.open()
            self._opened.append(station)
        if plan.mode == "run":
            calibration = plan.manifest.get("calibration", {})
            for doubt in check_calibrations(calibration, plan.rig, devices):
                context.warn(doubt.message)
                if doubt.drops:
                    del calibration[doubt.kind]
        if plan.real_time and any(station.timed for station in self._opened):
            self._latency = context.recorder.stream("latency", _LATENCY)
        if plan.mode == "run" and context.experiment:
            self._scheduler = Scheduler(context, context.experiment)
        context.recorder.begin(build_manifest(plan, devices), attachments(plan))
        # A full collection of the libraries' objects would hold the loop up for many frames.
        gc.freeze()
        context.clock.restart()
        self._pump.start(self._opened)

    def _turn(self) -> None:
        scheduler, pump, now = self._scheduler, self._pump, self.context.clock.now
        flush_at = 0.0
        while self._outcome is None:
            station, datum = pump.next()
            if station:
                station.handle(datum)
            elif datum:
                self._obey(*datum)
                if self._outcome:
                    break
            try:
                if scheduler:
                    scheduler.step()
            finally:
                if station:
                    if self._latency and station.timed:
                        self._latency.append(acted_s := now(), 1e3 * (acted_s - datum.arrival_s))
                    station.record(datum)
            if scheduler.state == "done" if scheduler else pump.exhausted:
                self._outcome = Outcome("complete", scheduler.reason if scheduler else None)
            if time.perf_counter() >= flush_at:
                self.context.recorder.flush()
                self._publish()
                flush_at = time.perf_counter() + _FLUSH_S

    def _obey(self, name: str, *arguments: Any) -> None:
        if name == "end":
            self._outcome = arguments[0]
        elif name == "change":
            self._change(*arguments)
        elif name == "adjust":
            camera: Any = next(s for s in self._opened if s.device == arguments[0])
            camera.adjust(*arguments[1:])
        elif self._scheduler and name == "skip":
            self._scheduler.skip()
        elif self._scheduler:
            self._scheduler.pausing = name == "pause"

    def _change(self, key: str, value: Any) -> None:
        try:
            owners = [t for t in self.context.trackers.values() if key in t.kind.changes]
            if not owners:
                raise InputError(f"{key} cannot be changed during a run.")
            owners[0].change(key, value)
        except InputError as error:
            self.context.warn(str(error))

    def _publish(self) -> None:
        if not self._status:
            return
        scheduler, context = self._scheduler, self.context
        status = {
            "state": "ending" if self.ending else scheduler.state if scheduler else "running",
            "time_s": context.clock.now(),
            "trial": context.trial,
            "trials_done": scheduler.trials_done if scheduler else 0,
            "hold": scheduler.hold if scheduler else None,
            "pausing": bool(scheduler and scheduler.pausing),
        }
        for part in self._opened_parts:
            status |= part.status()
        self._status.put(pickle.dumps(status))

    def _fail(self, error: BaseException) -> None:
        """The first failure is the run's outcome; later ones are only logged."""
        if isinstance(error, Cancelled | KeyboardInterrupt):
            asked = error.outcome if isinstance(error, Cancelled) else Outcome("interrupted")
            self._outcome = self._outcome or asked
            return
        cause = next((name for kind, name in _CAUSES.items() if isinstance(error, kind)), None)
        expected = cause or isinstance(error, InputError)
        message = str(error) if expected else f"Unexpected {describe_failure(error)}"
        trace = "".join(traceback.format_exception(error))
        self.context.event("fault", cause=cause or "error", message=message, traceback=trace)
        if self._outcome is None or self._outcome.status != "fault":
            refused = isinstance(error, InputError) and not self.context.recorder.begun
            self._outcome = Outcome("fault", message, bad_input=refused)

    def _shut_down(self) -> None:
        context, recorder = self.context, self.context.recorder
        started = self._opened if recorder.begun else []
        for station in started:
            self._attempt(station.make_safe)
        if self._scheduler and self._outcome:
            self._attempt(self._scheduler.abort, self._outcome.status)
            for station in started:  # Again, in case the trial's own clean-up moved something.
                self._attempt(station.make_safe)
        self._attempt(self._publish)
        if started:
            self._attempt(self._watch_halt)
        for item in self._pump.stop():
            self._attempt(self._take, item)
        for part in (*reversed(context.stations.values()), *context.trackers.values()):
            self._attempt(part.close)
        for part in self._opened_parts:
            self._attempt(part.finish)
        context.warn_of_tallies()
        self._attempt(lambda: recorder.flush(wait=True))
        assert self._outcome is not None
        context.event("end", status=self._outcome.status, message=self._outcome.message)
        recorder.close()

    def _watch_halt(self) -> None:
        clock, gave_up = self.context.clock, time.perf_counter() + _HALT_S
        deadline_s = clock.now() + _HALT_S
        while clock.now() < deadline_s and time.perf_counter() < gave_up:
            if self._pump.exhausted or all(station.at_rest for station in self._opened):
                return
            self._take(self._pump.next())

    @staticmethod
    def _take(item: Item) -> None:
        if station := item[0]:
            station.handle(item[1])
            station.record(item[1])

    def _attempt(self, action: Callable[..., object], *arguments: Any) -> None:
        try:
            action(*arguments)
        except BaseException as error:
            self._fail(error)
