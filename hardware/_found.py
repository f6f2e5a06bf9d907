"""Devices that are found on this computer, for a user to choose among."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Found:
    label: str
    keys: Mapping[str, Any]  # Those of its section that select it.
    terminals: Mapping[str, Sequence[str]] = field(default_factory=dict)  # By the key they suit.


def serial_ports() -> list[Found]:
    """No port is opened, since that would reset an Arduino."""
    from serial.tools.list_ports import comports

    return [
        Found(f"{port.device}: {port.description}".removesuffix(": n/a"), {"port": port.device})
        for port in sorted(comports(), key=lambda port: (len(port.device), port.device))
    ]
