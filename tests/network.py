"""Keeps the libraries under test off the network."""

import socket
from contextlib import contextmanager

import pytest


@contextmanager
def only_loopback():
    """Stops any look-up, connection or listening beyond 127.0.0.1, and then fails the test."""
    tried = []

    def guarded(original, host_of):
        def call(*arguments, **options):
            if (host := host_of(*arguments)) != "127.0.0.1":
                tried.append(host)
                raise OSError(f"{host} is not loopback")
            return original(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("bind", "connect", "connect_ex"):
            method = guarded(getattr(socket.socket, name), lambda _, address: address[0])
            patch.setattr(socket.socket, name, method)
        patch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo, lambda host, *_: host))
        yield
    assert not tried
