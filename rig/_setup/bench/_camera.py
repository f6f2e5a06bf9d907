"""The simulated camera, read by a thread of its own as a real one is."""

from hardware._devices import Camera, CameraInfo, Clock, Frame, Pixels
from hardware._scene import Scene
from rig._contracts import Context, Station
from rig._stations import CameraStation


def threaded_camera_station(context: Context) -> Station:
    assert context.plan.rig.camera is not None
    # A scene of its own: the larva is not made to be watched from another thread.
    camera = context.plan.rig.camera.create(context.clock, Scene())
    return CameraStation(context, _Unpaced(camera, context.clock))


class _Unpaced:
    def __init__(self, camera: Camera, clock: Clock) -> None:
        self._camera, self._clock = camera, clock

    def open(self) -> CameraInfo:
        return self._camera.open()

    def sample(self) -> list[Pixels]:
        return self._camera.sample()

    def start(self) -> None:
        self._camera.start()

    def read(self, timeout_s: float) -> Frame | None:
        frame = self._camera.read(timeout_s)
        if frame is None:
            return None
        pixels = frame.pixels.copy()
        return Frame(frame.number, frame.time_s, self._clock.now(), pixels)

    def close(self) -> None:
        self._camera.close()
