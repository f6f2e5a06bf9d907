"""Webcams and capture cards, through OpenCV."""

import math
import queue
import sys
import threading
from typing import Any

import numpy as np

from analysis._errors import InputError
from hardware._cameras._live import RECONNECT, Grab, LiveCamera, Setup
from hardware._cameras._opencv_mode import OpenCvOptions, real_fps, set_mode
from hardware._devices import Clock, DeviceError
from hardware._scene import Scene
from hardware._vendor import vendor_module

NATIVE_BACKENDS = {"win32": "dshow", "darwin": "avfoundation"}


class OpenCvSettings(OpenCvOptions):
    """A webcam or capture card. It has no trigger input, and lost frames go unseen."""

    def create(self, clock: Clock, scene: Scene) -> "OpenCvCamera":
        return OpenCvCamera(self, clock)


class OpenCvCamera(LiveCamera):
    """OpenCV's `read` has no time-out, so a thread of ours takes the risk of waiting in it."""

    def __init__(self, settings: OpenCvSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._settings = settings
        self.name = f"Camera {settings.device}"
        self._cv2 = vendor_module("cv2", self.name, "opencv-python-headless")
        self._vendor_errors = (self._cv2.error,)
        native = NATIVE_BACKENDS.get(sys.platform, "v4l2")
        self._backend = native if settings.backend == "auto" else settings.backend
        self._capture: Any = None
        self._thread: threading.Thread | None = None
        self._grabs: queue.Queue[Grab] | None = None
        self._failure: DeviceError | InputError | None = None

    def _connect(self) -> Setup:
        cv2, settings = self._cv2, self._settings
        device = settings.device if isinstance(settings.device, int) else str(settings.device)
        self._capture = cv2.VideoCapture(device, getattr(cv2, f"CAP_{self._backend.upper()}"))
        if not self._capture.isOpened():
            raise DeviceError(
                f"{self.name} could not be opened through {self._backend}. {RECONNECT} "
                "If there are several cameras, try another camera.device."
            )
        set_mode(cv2, self._capture, settings, self._backend)
        exposure_ms = self._expose(settings.exposure_ms) if settings.exposure_ms else None
        gain = self._set("gain", cv2.CAP_PROP_GAIN, settings.gain)
        self._thread = threading.Thread(
            target=self._pump, args=(self._capture,), name="opencv", daemon=True
        )
        code = round(self._capture.get(cv2.CAP_PROP_FOURCC)) % 2**32
        fourcc = code.to_bytes(4, "little").decode("latin-1")
        self._begin(False)
        self._thread.start()
        return Setup(
            f"OpenCV camera {device}",
            real_fps(self._whole_frame, settings),
            exposure_s=(exposure_ms or 0.0) / 1000,
            own_ids=False,
            details={
                "backend": self._backend,
                "fourcc": fourcc if fourcc.isascii() and fourcc.isprintable() else None,
                "exposure_ms": exposure_ms,
                "gain": gain,
                "library": f"OpenCV {cv2.__version__}",
            },
        )

    def _expose(self, exposure_ms: float) -> float:
        """Linux counts exposure in steps of 0.1 ms, and Windows in powers of two of a second."""
        cv2, linux = self._cv2, self._backend == "v4l2"
        self._capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, 1 if linux else 0)  # Manual.
        value = max(1, round(exposure_ms * 10)) if linux else round(math.log2(exposure_ms / 1000))
        got = self._set("exposure_ms", cv2.CAP_PROP_EXPOSURE, value)
        return got / 10 if linux else 1000 * 2.0**got

    def _set(self, key: str, prop: int, value: float | None) -> float:
        if value is not None:
            self._capture.set(prop, value)
        got = float(self._capture.get(prop))
        if value is not None and abs(got - value) > 0.5:
            raise InputError(
                f"{self.name} did not take camera.{key}: it was sent {value:g} and reads back "
                f"{got:g}. Choose a value that it supports, or remove that key."
            )
        return got

    def _pump(self, capture: Any) -> None:
        """Reads without pause, so that no stale frame waits in the system's buffers."""
        count = 0
        try:
            while not self._closed:
                ok, image = capture.read()
                arrival_s = self._clock.now()
                if not ok:
                    raise DeviceError(f"{self.name} was disconnected. {RECONNECT}")
                count += 1
                grabs = self._grabs
                if grabs is not None and not grabs.full():
                    # Only Video4Linux is known to give the time of capture here.
                    stamp_ms = capture.get(self._cv2.CAP_PROP_POS_MSEC)
                    ticks = round(stamp_ms * 1e6) if self._backend == "v4l2" else 0
                    grabs.put(Grab(self._grey(image), count, ticks or None, arrival_s))
        except (DeviceError, InputError) as error:
            self._failure = error
        except self._cv2.error as error:
            self._failure = DeviceError(f"{self.name} failed: {error}. {RECONNECT}")
        finally:
            capture.release()

    def _grey(self, image: Any) -> Any:
        if region := self._settings.region:
            height, width = image.shape[:2]
            image = image[region.y_px :, region.x_px :][: region.height_px, : region.width_px]
            if image.shape[:2] != (region.height_px, region.width_px):
                raise InputError(
                    f"camera.region does not fit in the {width} × {height} image of camera "
                    f"{self._settings.device}. Move it or make it smaller."
                )
        if image.ndim == 3:
            return self._cv2.cvtColor(image, self._cv2.COLOR_BGR2GRAY)
        return np.ascontiguousarray(image)

    def _begin(self, triggered: bool) -> None:
        self._grabs = queue.Queue(max(8, round(self._settings.fps)))

    def _grab(self, timeout_s: float) -> Grab | None:
        assert self._grabs is not None
        try:
            return self._grabs.get(timeout=timeout_s)
        except queue.Empty:
            if self._failure:
                raise self._failure from None
            return None

    def _end(self) -> None:
        self._grabs = None

    def _disconnect(self) -> None:
        capture, self._capture = self._capture, None
        if self._thread is not None:
            self._thread.join(1.0)
        elif capture is not None:
            capture.release()
