"""A bound ZeroMQ socket, whose port is free again once it has closed."""

from typing import Any

from analysis import InputError
from rig._config import LinkSettings

_CUT_OFF_BYTES = 4 * 2**20  # A peer that sends more in one piece is disconnected unread.


class BoundSocket:
    def __init__(self, kind: str, link: LinkSettings, key: str) -> None:
        """`kind` is REP or PUB, and `key` names the port among the link's settings."""
        import zmq

        self.endpoint = link.endpoint(getattr(link, key))
        self._context = zmq.Context()
        self.socket: Any = self._context.socket(getattr(zmq, kind))
        self.socket.ipv6 = ":" in link.address
        self.socket.maxmsgsize, self.socket.rcvhwm = _CUT_OFF_BYTES, 8
        self.socket.sndhwm = 100_000 if kind == "PUB" else 8
        try:
            self.socket.bind(self.endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"Cannot listen on {self.endpoint} ({zmq.strerror(error.errno or 0)}). Close any "
                f"program that has the port, such as Stytra, or change link.{key}. link.address "
                "must be this computer's own."
            ) from error

    def close(self) -> None:
        """Waits a moment for what has not yet been sent."""
        self.socket.close(linger=250)
        self._context.term()
