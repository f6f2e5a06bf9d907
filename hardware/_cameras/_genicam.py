"""Any GenICam camera, through its maker's GenTL producer and harvesters."""

import re
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hardware._cameras._choose import choose
from hardware._cameras._feature_camera import FeatureCamera
from hardware._cameras._features import Features
from hardware._cameras._gentl import find_producer, list_cameras
from hardware._cameras._live import Grab, Setup
from hardware._cameras._live_settings import FeatureCameraSettings, Value
from hardware._devices import Clock
from hardware._scene import Scene
from hardware._vendor import library, vendor_module

_POLL_S = 0.0002
_KEEP_S = 0.001  # Long enough for the loop to have acted on a frame.
_GLANCE_S = 0.00005  # To harvesters, a time-out of zero means for ever.


class GenicamSettings(FeatureCameraSettings):
    """A GenICam camera: FLIR, Allied Vision, XIMEA, IDS, The Imaging Source and others."""

    driver: Literal["genicam"]
    """Selects this driver."""
    producer: Path
    """The .cti file that came with the maker's software. A bare file name is looked for in the
    folders of GENICAM_GENTL64_PATH."""

    def create(self, clock: Clock, scene: Scene) -> "GenicamCamera":
        return GenicamCamera(self, clock)


class GenApiNodes:
    def __init__(self, node_map: Any, genapi: Any) -> None:
        self._map = node_map
        self._genapi = genapi
        self.errors: tuple[type[BaseException], ...] = (genapi.GenericException,)

    def _node(self, name: str) -> Any:
        try:
            return self._map.get_node(name)
        except self._genapi.LogicalErrorException:
            return None

    def get(self, name: str) -> Any:
        node = self._node(name)
        return node.value if node is not None and self._genapi.is_readable(node) else None

    def writable(self, name: str) -> bool:
        node = self._node(name)
        return node is not None and bool(self._genapi.is_writable(node))

    def put(self, name: str, value: Value) -> None:
        self._node(name).value = value

    def steps(self, name: str) -> tuple[int, int, int]:
        node = self._node(name)
        return node.min, node.max, node.inc

    def allowed(self, name: str) -> str:
        node = self._node(name)
        if hasattr(node, "symbolics"):
            return ", ".join(node.symbolics)
        return f"{node.min:g} to {node.max:g}" if hasattr(node, "min") else ""

    def execute(self, name: str) -> None:
        self._node(name).execute()

    def leave_free_run(self) -> None:
        """XIMEA's cameras ignore the frame rate until their timing mode says to keep one.

        No standard names that feature, so it is known by its words, however they are spelt.
        """
        for node in self._map.nodes:
            if _letters(node.node.name).endswith("timingmode") and self._genapi.is_writable(node):
                for choice in getattr(node, "symbolics", ()):
                    if _letters(choice).endswith(("framerate", "frameratelimit")):
                        with suppress(*self.errors):
                            node.value = choice
                            break


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())


class GenicamCamera(FeatureCamera):
    name = "The GenICam camera"

    def __init__(self, settings: GenicamSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._settings = settings
        self._core = vendor_module("harvesters.core", self.name, "harvesters")
        self._genapi = vendor_module("genicam.genapi", self.name, "harvesters")
        self._gentl = vendor_module("genicam.gentl", self.name, "harvesters")
        self._vendor_errors = (self._genapi.GenericException, self._gentl.GenericException)
        self._harvester: Any = None
        self._acquirer: Any = None
        self._damaged = False
        self._kept: Any = None  # The last frame's buffer.

    def _connect(self) -> Setup:
        producer = find_producer(self._settings.producer)
        self._harvester = self._core.Harvester()
        names, devices = list_cameras(self._harvester, producer)
        index = choose(names, self._settings.serial, f"on {producer.name}")
        self._create_acquirer(index)
        self.nodes = GenApiNodes(self._acquirer.remote_device.node_map, self._genapi)
        if "ximea" in str(devices[index]["vendor"]).lower() and not self._settings.trigger:
            self.nodes.leave_free_run()
        self._features = Features(self.nodes, self._settings, self.name)
        setup = self._features.apply(f"{devices[index]['vendor']} {devices[index]['model']}")
        self._acquirer.num_buffers = max(self._features.buffers(), self._acquirer.min_num_buffers)
        with suppress(self._gentl.GenericException):
            setup.tick_hz = float(self._acquirer.device.module.timestamp_frequency or setup.tick_hz)
        self._tick_hz = setup.tick_hz
        setup.details.update(serial=names[index][0], producer=producer.name)
        setup.details["library"] = library("harvesters")
        return setup

    def _create_acquirer(self, index: int) -> None:
        # harvesters takes over Ctrl-C, which must go on reaching the engine.
        handler = signal.getsignal(signal.SIGINT)
        try:
            self._acquirer = self._harvester.create(index)
        finally:
            if threading.current_thread() is threading.main_thread() and handler is not None:
                signal.signal(signal.SIGINT, handler)
        self._acquirer.timeout_period_on_update_event_data_call = 0
        on_damage = self._core.Callback()
        on_damage.emit = lambda context: setattr(self, "_damaged", True)
        self._acquirer.add_callback(self._acquirer.Events.INCOMPLETE_BUFFER, on_damage)

    def _begin(self, triggered: bool) -> None:
        self._features.arm(triggered)
        self._acquirer.start()

    def _grab(self, timeout_s: float) -> Grab | None:
        self._damaged = False
        buffer = self._fetch(time.monotonic() + timeout_s)
        arrival_s = self._clock.now()
        if buffer is None:
            return Grab(None, None, None, arrival_s) if self._damaged else None
        self._kept = buffer
        if not buffer.payload.components:
            return Grab(None, None, None, arrival_s)
        image = buffer.payload.components[0]
        rows = image.data[: image.data.size // image.height * image.height]
        pixels = np.array(rows.reshape(image.height, -1)[:, : image.width])
        return Grab(pixels, self._ask(buffer, "frame_id"), self._ticks(buffer), arrival_s)

    def _fetch(self, deadline: float) -> Any:
        """genicam holds Python's lock for as long as it waits, which would stop the loop.

        So the waiting is done here, and genicam is only ever asked for what has already come.
        A producer can also be slow to take a buffer back, so the loop has its turn first.
        """
        if self._kept is not None:
            time.sleep(_POLL_S if self._may_have_come() else min(_KEEP_S, 0.5 / self._settings.fps))
            self._give_back()
        while True:
            if self._may_have_come():
                buffer = self._acquirer.try_fetch(timeout=_GLANCE_S)
                if buffer is not None or self._damaged:
                    return buffer
            if time.monotonic() >= deadline:
                return None
            time.sleep(_POLL_S)

    def _give_back(self) -> None:
        buffer, self._kept = self._kept, None
        if buffer is not None:
            buffer.queue()

    def _may_have_come(self) -> bool:
        try:
            return bool(self._acquirer.data_streams[0].module.num_awaiting_delivery)
        except self._gentl.GenericException:  # A producer need not say.
            return True

    def _ticks(self, buffer: Any) -> int | None:
        if ticks := self._ask(buffer, "timestamp"):
            return ticks
        nanoseconds = self._ask(buffer, "timestamp_ns")
        return round(nanoseconds * self._tick_hz / 1e9) if nanoseconds else None

    def _ask(self, buffer: Any, name: str) -> int | None:
        """Producers differ in what they know about a buffer."""
        try:
            return int(getattr(buffer.module, name))
        except self._gentl.GenericException:
            return None

    def _end(self) -> None:
        if self._acquirer is not None:
            try:
                self._give_back()
            finally:
                self._acquirer.stop()

    def _disconnect(self) -> None:
        harvester, self._harvester, self._acquirer = self._harvester, None, None
        if harvester is not None:
            harvester.reset()
