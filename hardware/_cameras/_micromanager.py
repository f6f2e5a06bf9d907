"""Any camera that Micro-Manager has an adapter for, through pymmcore-plus."""

import math
import os
import time
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from analysis._errors import InputError
from hardware._cameras._live import RECONNECT, Grab, LiveCamera, Setup
from hardware._cameras._live_settings import LiveCameraSettings, Value
from hardware._cameras._watched_rate import RATE_TOLERANCE, WATCHES, watched_fps
from hardware._devices import Clock, DeviceError
from hardware._scene import Scene
from hardware._vendor import first_line, library, vendor_module

_NAME = "The Micro-Manager camera"
_LABEL = "Camera"
_POLL_S = 0.0002
_ENDLESS = 2**31 - 1  # Frames.
_BUFFER_FRAMES, _BUFFER_MB = 4000, 256


class MicroManagerSettings(LiveCameraSettings):
    """A camera of a maker that has no driver here, such as Hamamatsu, Andor or PCO."""

    driver: Literal["micromanager"]
    """Selects this driver."""
    adapter: str = Field(min_length=1)
    """The adapter, as in the Device line of a Micro-Manager .cfg file: "HamamatsuHam", say."""
    device: str = Field(min_length=1)
    """The camera within that adapter: the last word of the same line."""
    folder: Path | None = None
    """Micro-Manager's folder. If not given, the one that pymmcore-plus finds."""
    fps: float = Field(30.0, ge=1, le=10_000)
    """The lowest rate to accept. The camera's own follows from its exposure, region and
    `features`, and is measured as it opens."""
    gain: float | None = None
    """The property Gain, in the camera's own units. Left as it is if not given."""
    features: dict[str, Value] = Field(default_factory=dict)
    """Other properties by name, such as `Binning = 2`. Set first, in order."""

    def create(self, clock: Clock, scene: Scene) -> "MicroManagerCamera":
        return MicroManagerCamera(self, clock)


def new_core(folder: Path | None) -> Any:
    """A core of its own, which knows where the adapters are and has loaded none."""
    os.environ.setdefault("PYMM_LOG_FILE", "0")
    os.environ.setdefault("PYMM_SIGNALS_BACKEND", "psygnal")  # Qt's belong to the window's thread.
    core = _package().CMMCorePlus(str(folder.expanduser()) if folder else None)
    if not core.getDeviceAdapterNames():
        raise InputError(
            f"Micro-Manager's adapters were not found{f' in {folder}' if folder else ''}. Install "
            "them with: mmcore install. Or set camera.folder to Micro-Manager's folder."
        )
    return core


class MicroManagerCamera(LiveCamera):
    """Loads the camera alone. A whole .cfg file would take the microscope's stage and shutters."""

    name = _NAME
    _vendor_errors = (RuntimeError, OSError)

    def __init__(self, settings: MicroManagerSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._settings = settings
        self._core: Any = None

    def _connect(self) -> Setup:
        settings = self._settings
        core = self._core = new_core(settings.folder)
        self._load()
        self._crop()
        if settings.exposure_ms is not None:
            self._expose(settings.exposure_ms)
        if settings.gain is not None:
            self._set("gain", "Gain", settings.gain)
        if core.getNumberOfComponents() != 1 or core.getBytesPerPixel() > 2:
            raise InputError(
                f"{self.name} gives colour or 32-bit pixels. Choose a grey PixelType of 8 or 16 "
                "bits in camera.features."
            )
        wanted_mb = math.ceil(_BUFFER_FRAMES * core.getImageBufferSize() / 2**20)
        core.setCircularBufferMemoryFootprint(min(wanted_mb, _BUFFER_MB))
        exposure_ms = float(core.getExposure())
        gain = self._get("Gain") or ""
        return Setup(
            f"{settings.adapter} {self._get('CameraName') or settings.device}",
            self._measure_fps(),
            exposure_s=exposure_ms / 1000,
            own_ids=False,
            own_ticks=False,
            shift_bits=16 - core.getImageBitDepth() if core.getBytesPerPixel() == 2 else 0,
            details={
                "exposure_ms": exposure_ms,
                "gain": float(gain) if gain.lstrip("-").replace(".", "", 1).isdecimal() else None,
                "region": dict(
                    zip(("x_px", "y_px", "width_px", "height_px"), core.getROI(), strict=True)
                ),
                "fps_from": "measured",
                "features": {name: self._get(name) for name in settings.features},
                "serial": self._get("CameraID"),
                "library": library("pymmcore-plus"),
            },
        )

    def _load(self) -> None:
        core, settings = self._core, self._settings
        if settings.adapter not in (adapters := core.getDeviceAdapterNames()):
            raise InputError(
                f"Micro-Manager has no adapter {settings.adapter!r}. Set camera.adapter to one "
                f"of: {', '.join(sorted(adapters))}."
            )
        if settings.device not in (cameras := cameras_of(core, settings.adapter)):
            raise InputError(
                f"The adapter {settings.adapter} has no camera {settings.device!r}. Set "
                f"camera.device to one of: {', '.join(cameras) or 'none'}."
            )
        core.loadDevice(_LABEL, settings.adapter, settings.device)
        early = [
            name
            for name in settings.features
            if core.hasProperty(_LABEL, name) and core.isPropertyPreInit(_LABEL, name)
        ]
        for name in early:
            self._set(f"features.{name}", name, settings.features[name])
        core.initializeDevice(_LABEL)
        core.setCameraDevice(_LABEL)
        for name, value in settings.features.items():
            if name not in early:
                self._set(f"features.{name}", name, value)

    def _crop(self) -> None:
        core = self._core
        core.clearROI()
        if region := self._settings.region:
            width, height = core.getImageWidth(), core.getImageHeight()
            if region.x_px + region.width_px > width or region.y_px + region.height_px > height:
                raise InputError(
                    f"camera.region does not fit on the {width} × {height} sensor. Move it or "
                    "make it smaller."
                )
            core.setROI(region.x_px, region.y_px, region.width_px, region.height_px)

    def _expose(self, exposure_ms: float) -> None:
        self._core.setExposure(exposure_ms)
        got_ms = self._core.getExposure()
        if not math.isclose(got_ms, exposure_ms, rel_tol=0.05, abs_tol=0.1):
            raise InputError(
                f"{self.name} exposes for {got_ms:.3g} ms, not the {exposure_ms:g} asked for. "
                "Change camera.exposure_ms."
            )

    def _get(self, name: str) -> str | None:
        known = self._core.hasProperty(_LABEL, name)
        return str(self._core.getProperty(_LABEL, name)) if known else None

    def _set(self, key: str, name: str, value: Value) -> None:
        core = self._core
        if not core.hasProperty(_LABEL, name) or core.isPropertyReadOnly(_LABEL, name):
            raise InputError(f"{self.name} has no adjustable property {name}. Remove camera.{key}.")
        try:
            core.setProperty(_LABEL, name, value if isinstance(value, str) else f"{value:.10g}")
        except (RuntimeError, ValueError) as error:
            allowed = ", ".join(core.getAllowedPropertyValues(_LABEL, name))
            if core.hasPropertyLimits(_LABEL, name):
                low = core.getPropertyLowerLimit(_LABEL, name)
                allowed = f"{low:g} to {core.getPropertyUpperLimit(_LABEL, name):g}"
            reason = f"It takes {allowed}" if allowed else first_line(error)
            raise InputError(
                f"{self.name} refused {name} = {value!r}. {reason}. Change camera.{key}."
            ) from error

    def _measure_fps(self) -> float:
        """Micro-Manager has no common way to set a frame rate, or to ask for it."""
        self._begin(False)
        for _ in range(WATCHES):
            if (fps := watched_fps(self._whole_frame)) >= self._settings.fps * (1 - RATE_TOLERANCE):
                self._end()
                return fps
        raise InputError(
            f"{self.name} reaches only {fps:.3g} fps of the {self._settings.fps:g} asked for. "
            "Shorten camera.exposure_ms, shrink camera.region, or lower camera.fps."
        )

    def _begin(self, triggered: bool) -> None:
        # It stops on overflow. Otherwise the core would empty its buffer, and say nothing.
        self._core.startSequenceAcquisition(_ENDLESS, 0.0, True)

    def _grab(self, timeout_s: float) -> Grab | None:
        core, deadline = self._core, time.monotonic() + timeout_s
        while not core.getRemainingImageCount():
            if core.isBufferOverflowed():
                raise DeviceError(
                    f"{self.name} overflowed its buffer, so frames were lost. Close other "
                    "programs, shrink camera.region, or slow the camera."
                )
            if not core.isSequenceRunning():
                raise DeviceError(f"{self.name} stopped by itself. {RECONNECT}")
            if time.monotonic() >= deadline:
                return None
            time.sleep(_POLL_S)
        pixels, tags = core.popNextImageAndMD(fix=False)
        ticks = round(float(tags["ElapsedTime-ms"]) * 1e6) if "ElapsedTime-ms" in tags else None
        return Grab(pixels, int(tags["ImageNumber"]), ticks, self._clock.now())

    def _end(self) -> None:
        if self._core is not None and self._core.isSequenceRunning():
            self._core.stopSequenceAcquisition()

    def _disconnect(self) -> None:
        core, self._core = self._core, None
        if core is not None:
            core.unloadAllDevices()


def _package() -> Any:
    return vendor_module("pymmcore_plus", _NAME, '"pymmcore-plus<0.18"')


def cameras_of(core: Any, adapter: str) -> list[str]:
    """It loads the adapter, and some adapters then look for their cameras on the network."""
    camera = _package().DeviceType.Camera
    kinds = zip(
        core.getAvailableDevices(adapter), core.getAvailableDeviceTypes(adapter), strict=True
    )
    return [name for name, kind in kinds if kind == camera]
