"""The base of each driver's section in a rig file."""

from typing import ClassVar

from analysis._settings import Settings


class DeviceSettings(Settings):
    """A subclass adds `driver: Literal[...]` and `create(clock, scene)`, which returns the
    device unopened and is the first place to import the driver's library."""

    simulated: ClassVar[bool] = False
