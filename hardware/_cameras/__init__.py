"""Cameras. The union is the rig file's [camera]."""

from typing import Annotated

from pydantic import Field

from hardware._cameras._basler import BaslerSettings
from hardware._cameras._find import NETWORK_DRIVERS, find_cameras
from hardware._cameras._genicam import GenicamSettings
from hardware._cameras._micromanager import MicroManagerSettings
from hardware._cameras._opencv import OpenCvSettings
from hardware._cameras._sim import SimCameraSettings

CameraSettings = Annotated[
    SimCameraSettings | BaslerSettings | GenicamSettings | OpenCvSettings | MicroManagerSettings,
    Field(discriminator="driver"),
]

__all__ = ["CameraSettings"]
