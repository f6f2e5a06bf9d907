"""Each station runs one kind of device inside the loop."""

import importlib

from rig._stations._base import Context, Station

__all__ = ["STATIONS", "Context", "Station", "station_class"]

# In the order of opening, which is also the order of reading when data are due together: what
# is shown or moved comes before what the animal does about it.
STATIONS = {
    "projector": "_screen.ScreenStation",
    "positioner": "_stage.StageStation",
    "camera": "_camera.CameraStation",
    "daq": "_voltage.VoltageStation",
}


def station_class(device: str) -> type[Station]:
    module, name = STATIONS[device].split(".")
    found: type[Station] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    return found
