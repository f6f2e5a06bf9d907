"""Publishes a run's trials and its trackers' events as JSON, as they go to the disk."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rig._contracts import Context, Station
from rig._files import dumps
from rig._stations._socket import BoundSocket

_EVENTS = {"trial_start", "trial_end", "output", "end"}


class _Silence:
    def start(self) -> None:
        pass

    def due_s(self) -> float:
        return math.inf

    def read(self, timeout_s: float) -> None:
        pass

    def close(self) -> None:
        pass


class PublisherStation(Station):
    """ZeroMQ drops messages for a subscriber that falls behind, so the loop never waits for one."""

    device = "publisher"

    def __init__(self, context: Context) -> None:
        super().__init__(context, _Silence())
        self._bound: BoundSocket | None = None
        self._sent = 0

    def open(self) -> dict[str, Any]:
        context = self.context
        self._bound = BoundSocket("PUB", context.plan.rig.link, "publish_port")
        self._streams = [t.kind.events for t in context.trackers.values() if t.kind.events]
        context.recorder.listener = self._publish
        return {"model": "ZeroMQ publisher", "endpoint": self._bound.endpoint}

    def close(self) -> None:
        """Once recording has begun, the socket stays until it has sent the run's end."""
        if not self.context.recorder.begun:
            self._let_go()

    def _publish(self, lines: Sequence[tuple[str, Mapping[str, Any]]]) -> None:
        for name in self._streams:
            if (stream := self.context.recorder.streams.get(name)) and stream.pending:
                for row in np.frombuffer(bytes(stream.pending), stream.dtype).tolist():
                    self._send(name, dict(zip(stream.dtype.names or (), row, strict=True)))
        for file, record in lines:
            if file == "events.jsonl" and record["type"] in _EVENTS:
                self._send(record["type"], {k: v for k, v in record.items() if k != "type"})
                if record["type"] == "end":
                    self._let_go()

    def _send(self, topic: str, data: Mapping[str, Any]) -> None:
        if self._bound:
            plan, self._sent = self.context.plan, self._sent + 1
            origin = {
                "number": self._sent,
                "session": plan.folder.name,
                "simulated": plan.simulated,
            }
            self._bound.socket.send(dumps({"topic": topic, **origin, "data": data}).encode())

    def _let_go(self) -> None:
        bound, self._bound = self._bound, None
        if bound:
            bound.close()
