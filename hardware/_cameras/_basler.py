"""Basler cameras, through pypylon."""

import math
import os
from typing import Any, Literal

from analysis._errors import InputError
from hardware._cameras._choose import choose
from hardware._cameras._feature_camera import FeatureCamera
from hardware._cameras._features import Features
from hardware._cameras._live import RECONNECT, Grab, Setup
from hardware._cameras._live_settings import FeatureCameraSettings, Value
from hardware._devices import Clock, DeviceError
from hardware._scene import Scene
from hardware._vendor import library, vendor_module

TRANSPORT_LAYERS = {"usb": "BaslerUsb", "gige": "BaslerGigE", "emulator": "BaslerCamEmu"}
INVALID_ID = 2**64 - 1


class BaslerSettings(FeatureCameraSettings):
    """A Basler camera."""

    driver: Literal["basler"]
    """Selects this driver."""
    transport: Literal["usb", "gige", "emulator"]
    """Where to look for the camera. Only "gige" sends anything over the network."""

    def create(self, clock: Clock, scene: Scene) -> "BaslerCamera":
        return BaslerCamera(self, clock)


def transport_layer(transport: str) -> Any:
    """One layer alone: asking pylon's factory for devices would search them all."""
    if transport == "emulator":
        os.environ.setdefault("PYLON_CAMEMU", "1")
    pylon = vendor_module("pypylon.pylon", "A Basler camera", "pypylon")
    layer = pylon.TlFactory.GetInstance().CreateTl(TRANSPORT_LAYERS[transport])
    if layer is None:
        raise InputError(
            f"pypylon has no {transport} transport on this computer. Install Basler's pylon "
            "Software Suite with the driver for that interface."
        )
    return layer


class PylonNodes:
    def __init__(self, node_map: Any, genicam: Any) -> None:
        self._map = node_map
        self._genicam = genicam
        self.errors: tuple[type[BaseException], ...] = (genicam.GenericException,)

    def _node(self, name: str) -> Any:
        try:
            return self._map.GetNode(name)
        except self._genicam.LogicalErrorException:  # Newer versions give a placeholder instead.
            return None

    def get(self, name: str) -> Any:
        node = self._node(name)
        return node.Value if node is not None and self._genicam.IsReadable(node) else None

    def writable(self, name: str) -> bool:
        node = self._node(name)
        return node is not None and bool(self._genicam.IsWritable(node))

    def put(self, name: str, value: Value) -> None:
        self._node(name).Value = float(value) if isinstance(self.get(name), float) else value

    def steps(self, name: str) -> tuple[int, int, int]:
        node = self._node(name)
        return node.Min, node.Max, node.Inc

    def allowed(self, name: str) -> str:
        node = self._node(name)
        if hasattr(node, "Symbolics"):
            return ", ".join(node.Symbolics)
        return f"{node.Min:g} to {node.Max:g}" if hasattr(node, "Min") else ""

    def execute(self, name: str) -> None:
        self._node(name).Execute()


class BaslerCamera(FeatureCamera):
    name = "The Basler camera"

    def __init__(self, settings: BaslerSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._settings = settings
        self._pylon = vendor_module("pypylon.pylon", self.name, "pypylon")
        self._genicam = vendor_module("pypylon.genicam", self.name, "pypylon")
        self._vendor_errors = (self._genicam.GenericException,)
        self._camera: Any = None

    def _connect(self) -> Setup:
        transport = self._settings.transport
        self._layer = transport_layer(transport)
        devices = self._layer.EnumerateDevices()
        names = [(d.GetSerialNumber(), d.GetUserDefinedName()) for d in devices]
        device = devices[choose(names, self._settings.serial, f"on Basler's {transport} transport")]
        self._camera = self._pylon.InstantCamera(self._layer.CreateDevice(device))
        self._camera.Open()
        self.nodes = PylonNodes(self._camera.GetNodeMap(), self._genicam)
        self._features = Features(self.nodes, self._settings, self.name)
        setup = self._features.apply(f"Basler {device.GetModelName()}")
        self._camera.MaxNumBuffer.Value = self._features.buffers()
        setup.details.update(serial=device.GetSerialNumber(), emulated=transport == "emulator")
        setup.details["library"] = library("pypylon")
        return setup

    def _begin(self, triggered: bool) -> None:
        self._features.arm(triggered)
        self._camera.StartGrabbing(self._pylon.GrabStrategy_OneByOne)

    def _grab(self, timeout_s: float) -> Grab | None:
        if self._camera.IsCameraDeviceRemoved() or not self._camera.IsGrabbing():
            raise DeviceError(f"{self.name} was disconnected. {RECONNECT}")
        result = self._camera.RetrieveResult(
            math.ceil(timeout_s * 1000), self._pylon.TimeoutHandling_Return
        )
        arrival_s = self._clock.now()
        if not result.IsValid():
            return None
        try:
            if not result.GrabSucceeded():
                return Grab(None, None, None, arrival_s)
            frame_id = None if result.BlockID == INVALID_ID else result.BlockID
            return Grab(result.GetArray(), frame_id, result.TimeStamp or None, arrival_s)
        finally:
            result.Release()

    def _end(self) -> None:
        if self._camera is not None:
            self._camera.StopGrabbing()

    def _disconnect(self) -> None:
        camera, self._camera = self._camera, None
        if camera is not None:
            camera.DestroyDevice()
