"""What an output asks of its driver."""

from typing import Any

from hardware._outputs._pattern import Pattern


class Port:
    """As it stands, it is the simulated output. Only a clocked driver needs `play`."""

    def open(self) -> dict[str, Any]:
        """Leaves the output at zero. Returns facts for the manifest."""
        return {"model": "Simulated output"}

    def play(self, pattern: Pattern) -> None:
        """Starts it, and returns."""

    def set(self, level: float) -> None:
        """Holds this level, in place of any pattern. A clocked output is only ever set to 0."""

    def check(self) -> None:
        """Raises DeviceError if the device has failed."""

    def close(self) -> None:
        """Lets go of an output that has been set to zero. It may be called without `open`."""
