"""The microscope link: Stytra's ZeroMQ handshake, which starts a run that is waiting."""

import json
import math
from typing import Any

from hardware._devices import Clock
from rig._contracts import Context, Experiment, Station, Steps
from rig._session import Session
from rig._stations._socket import BoundSocket

MAX_REQUEST_BYTES = 2**18
_MAX_DEPTH = 32
_WAITING_S, _RUNNING_S = 0.0005, 0.05  # Between looks at the socket.
_HOLD_MS = 20  # At each look while waiting, so that a simulation at full speed does not race on.


class _Requests:
    """Read on the loop's own thread, one message at a look, so that a flood costs it nothing."""

    def __init__(self, clock: Clock) -> None:
        self.bound: BoundSocket | None = None
        self.every_s, self.hold_ms = _RUNNING_S, 0
        self.alarm_s = math.inf  # Wakes the loop just as the protocol's own wait ends.
        self._clock = clock
        self._looked_s = 0.0

    def start(self) -> None:
        pass

    def due_s(self) -> float:
        return min(self._looked_s + self.every_s, self.alarm_s) if self.bound else math.inf

    def read(self, timeout_s: float) -> list[bytes] | None:
        import zmq

        assert self.bound is not None
        self._looked_s = self._clock.now()
        if self._looked_s >= self.alarm_s:
            self.alarm_s = math.inf
            return None
        try:
            ready = self.bound.socket.poll(self.hold_ms)
            return self.bound.socket.recv_multipart(zmq.NOBLOCK) if ready else None
        except zmq.Again:  # ZeroMQ threw away a message that was no request.
            return None

    def close(self) -> None:
        bound, self.bound = self.bound, None
        if bound:
            bound.close()


class LinkStation(Station):
    """It listens only from the moment the run is ready. ZeroMQ holds an earlier request in the
    microscope's own program, so one that has given up cannot start a run later."""

    device = "link"
    source: _Requests

    def __init__(self, context: Context, duration_s: float) -> None:
        super().__init__(context, _Requests(context.clock))
        self._duration_s = duration_s
        self._waiting = self._started = False

    def open(self) -> dict[str, Any]:
        trial = self._bind()  # So that a port in use is found before anything is recorded.
        trial.close()
        return {"model": "ZeroMQ link", "endpoint": trial.endpoint}

    def await_start(self) -> Steps:
        if self._started:
            return
        context, source = self.context, self.source
        source.bound, self._waiting = self._bind(), True
        source.every_s, source.hold_ms = _WAITING_S, _HOLD_MS * (context.plan.speed == math.inf)
        assert context.experiment is not None
        if type(context.experiment).duration_s is Experiment.duration_s:
            context.warn(
                f"The microscope will be told {self._duration_s:g} s, which leaves out the trials "
                "themselves. Give the experiment a duration_s method."
            )
        context.event("link_waiting", endpoint=source.bound.endpoint)
        while not self._started:
            yield
        source.alarm_s = context.clock.now() + context.experiment.settings.settle_s + 2e-4

    def handle(self, datum: list[bytes]) -> None:
        try:
            if self._started:
                raise ValueError("the run has already started")
            settings = _settings_in(datum)
        except ValueError as error:
            self._reply({"error": f"The request was ignored: {error}."})
            self.context.warn_once(
                "link",
                f"The microscope link ignored a request: {error}.",
                "The microscope link ignored a further request {times}.",
            )
            return
        self._reply(self._duration_s)
        self._started, self._waiting = True, False
        self.source.every_s, self.source.hold_ms = _RUNNING_S, 0
        self.context.event("link_request", settings=settings, duration_s=self._duration_s)

    def status(self) -> dict[str, Any]:
        bound = self.source.bound
        return {"awaiting_microscope": bound.endpoint if bound and self._waiting else None}

    @staticmethod
    def summarise(session: Session, device: str) -> dict[str, Any]:
        requests = [event for event in session.log("events") if event["type"] == "link_request"]
        return {"microscope": requests[0].get("settings") if requests else None}

    def _bind(self) -> BoundSocket:
        return BoundSocket("REP", self.context.plan.rig.link, "port")

    def _reply(self, value: object) -> None:
        assert self.source.bound is not None
        self.source.bound.socket.send_json(value)  # REP drops what it cannot send; it never waits.


def _settings_in(parts: list[bytes]) -> dict[str, Any]:
    if sum(map(len, parts)) > MAX_REQUEST_BYTES:
        raise ValueError(f"it is over the limit of {MAX_REQUEST_BYTES // 1024} kB")
    try:
        settings = json.loads(parts[0]) if len(parts) == 1 else None
    except (ValueError, RecursionError):
        settings = None
    if not isinstance(settings, dict):
        raise ValueError("it must be one JSON object, such as {}")
    level: list[Any] = [settings]
    for _ in range(_MAX_DEPTH):
        inner = (v for item in level for v in (item.values() if isinstance(item, dict) else item))
        if not (level := [value for value in inner if isinstance(value, dict | list)]):
            return settings
    raise ValueError(f"it is nested more than {_MAX_DEPTH} deep")
