"""Setting up a camera through the standard GenICam feature names, and reading them back."""

from contextlib import suppress
from typing import Any, Protocol

from analysis._errors import InputError
from hardware._cameras._live import Setup
from hardware._cameras._live_settings import FeatureCameraSettings, Region, Value
from hardware._vendor import first_line

BUFFER_S = 1.0
BUFFER_BYTES = 256 * 2**20
RATE_TOLERANCE = 0.02
EXPOSURE_TOLERANCE, EXPOSURE_STEP_US = 0.05, 100  # Sensors expose for whole rows' times.

# Each feature's present name, then those of older cameras.
EXPOSURE = ("ExposureTime", "ExposureTimeAbs")
GAIN = ("Gain", "GainAbs")
RATE = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs")
RATE_SWITCH = ("AcquisitionFrameRateEnable", "AcquisitionFrameRateEnabled")
RESULTING_RATE = (
    "BslResultingAcquisitionFrameRate",
    "AcquisitionResultingFrameRate",
    "ResultingFrameRate",
    "ResultingFrameRateAbs",
)
LATCHES = {
    "TimestampLatch": "TimestampLatchValue",
    "GevTimestampControlLatch": "GevTimestampValue",
}
REGION = {"width_px": "Width", "height_px": "Height", "x_px": "OffsetX", "y_px": "OffsetY"}


class Nodes(Protocol):
    """A camera's features, through either maker's binding of GenApi."""

    errors: tuple[type[BaseException], ...]

    def get(self, name: str) -> Any:
        """The value, or None if the camera has no such readable feature."""

    def writable(self, name: str) -> bool: ...

    def put(self, name: str, value: Value) -> None: ...

    def steps(self, name: str) -> tuple[int, int, int]:
        """An integer feature's minimum, maximum and increment."""

    def allowed(self, name: str) -> str:
        """Its range or its choices, in words."""

    def execute(self, name: str) -> None: ...


class Features:
    """Applies a rig file's [camera] section. What the camera cannot do is an InputError."""

    def __init__(self, nodes: Nodes, settings: FeatureCameraSettings, camera: str) -> None:
        self._nodes = nodes
        self._settings = settings
        self._camera = camera
        self._refusals: tuple[type[BaseException], ...]
        self._refusals = (*nodes.errors, TypeError, ValueError, OverflowError)

    def apply(self, model: str) -> Setup:
        settings, nodes = self._settings, self._nodes
        for name, value in settings.features.items():
            self._set(f"features.{name}", (name,), value)
        self._offer(("AcquisitionMode",), "Continuous")
        self._offer(("ExposureAuto", "GainAuto"), "Off")  # They would pass for tail movement.
        self._set("pixel_format", ("PixelFormat",), settings.pixel_format)
        if settings.region:
            self._crop(settings.region)
        if settings.exposure_ms is not None:
            self._offer(("ExposureMode",), "Timed")
            # On some cameras the exposure limits the rate, and on others the rate the exposure.
            self._offer(EXPOSURE, settings.exposure_ms * 1000)
        if settings.gain_db is not None:
            self._set("gain_db", GAIN, settings.gain_db)
        if settings.strobe:
            self._strobe(settings.strobe)
        self._offer(("TriggerSelector",), "FrameStart")
        self.arm(False)
        self._ask_rate()
        if settings.exposure_ms is not None:
            self._expose(settings.exposure_ms * 1000)
        fps = self._reached_fps()
        if settings.trigger:
            self._set("trigger", ("TriggerSource",), settings.trigger)
            self._set(
                "trigger_edge", ("TriggerActivation",), f"{settings.trigger_edge.title()}Edge"
            )
            self.arm(True)
        overlap = nodes.get("TriggerOverlap") if settings.trigger else None

        exposure_us = self._first(EXPOSURE)
        depth = int(settings.pixel_format.removeprefix("Mono"))
        return Setup(
            model,
            fps,
            exposure_s=(exposure_us or 0.0) / 1e6,
            tick_hz=float(nodes.get("GevTimestampTickFrequency") or 1e9),
            triggered=bool(settings.trigger),
            shift_bits=0 if depth == 8 else 16 - depth,
            details={
                **self._brightness(),
                **self._sensor(),
                "pixel_format": nodes.get("PixelFormat"),
                "region": {key: nodes.get(name) or 0 for key, name in REGION.items()},
                "trigger": nodes.get("TriggerSource") if settings.trigger else None,
                "trigger_overlap": overlap,
                "strobe": settings.strobe or None,
                "features": {name: nodes.get(name) for name in settings.features},
                "firmware": nodes.get("DeviceFirmwareVersion"),
            },
        )

    def adjust(self, key: str, value: float) -> dict[str, Any]:
        """Sets exposure_ms or gain_db while frames flow. Returns both, as read back."""
        if key == "gain_db":
            self._set(key, GAIN, value)
        else:
            self._expose(value * 1000)
            self._reached_fps()
        return self._brightness()

    def arm(self, triggered: bool) -> None:
        """Switches between the trigger and the camera's own timer."""
        # The rate limit is lifted for a trigger, or a pulse a little early would be ignored.
        if triggered:
            self._offer(RATE_SWITCH, False)
            self._overlap()  # Cameras differ in whether it can be set with the trigger on or off.
            self._set("trigger", ("TriggerMode",), "On")
            self._overlap()
        else:
            self._offer(("TriggerMode",), "Off")
            self._offer(RATE_SWITCH, True)

    def latch(self) -> int | None:
        for command, value in LATCHES.items():
            if self._nodes.writable(command):
                self._nodes.execute(command)
                ticks: int | None = self._nodes.get(value)
                return ticks
        return None

    def buffers(self) -> int:
        """Enough for a second of frames, memory allowing."""
        fit = BUFFER_BYTES // (self._nodes.get("PayloadSize") or 1)
        return max(8, min(round(self._settings.fps * BUFFER_S), int(fit)))

    def _brightness(self) -> dict[str, Any]:
        exposure_us = self._first(EXPOSURE)
        return {"exposure_ms": exposure_us and exposure_us / 1000, "gain_db": self._first(GAIN)}

    def _sensor(self) -> dict[str, Any]:
        """Its size after binning, and the steps in which a region can be moved on it."""
        nodes, sizes, steps = self._nodes, [], []
        for side, offset in (("Width", "OffsetX"), ("Height", "OffsetY")):
            room = nodes.steps(side)[1] if nodes.writable(side) else nodes.get(side) or 0
            sizes.append(nodes.get(f"{side}Max") or room + (nodes.get(offset) or 0))
            steps.append(nodes.steps(offset)[2] if nodes.writable(offset) else 1)
        return {"sensor_px": sizes, "offset_step_px": steps}

    def _overlap(self) -> None:
        """Without it, a pulse that comes while the last frame is read out is ignored."""
        for choice in ("PreviousFrame", "ReadOut"):  # The last that the camera has will hold.
            self._offer(("TriggerOverlap",), choice)

    def _strobe(self, output: str) -> None:
        # Allied Vision's GigE cameras have names of their own for this.
        if self._nodes.writable("SyncOutSource") and not self._nodes.writable("LineSource"):
            self._set("strobe", ("SyncOutSelector",), output)
            self._set("strobe", ("SyncOutSource",), "Exposing")
        else:
            self._set("strobe", ("LineSelector",), output)
            self._offer(("LineMode",), "Output")
            self._set("strobe", ("LineSource",), "ExposureActive")

    def _expose(self, wanted_us: float) -> None:
        self._set("exposure_ms", EXPOSURE, wanted_us)
        got_us = self._first(EXPOSURE) or wanted_us
        if abs(got_us - wanted_us) > max(EXPOSURE_TOLERANCE * wanted_us, EXPOSURE_STEP_US):
            raise InputError(
                f"{self._camera} exposes for {got_us / 1000:.3g} ms, not the {wanted_us / 1000:g} "
                "asked for. Change camera.exposure_ms, or lower camera.fps."
            )

    def _ask_rate(self) -> None:
        self._offer(("AcquisitionFrameRateAuto",), "Off")
        self._offer(RATE_SWITCH, True)
        if not self._settings.trigger or self._first(RATE) is not None:
            self._set("fps", RATE, self._settings.fps)

    def _reached_fps(self) -> float:
        wanted = self._settings.fps
        if self._settings.trigger and self._first(RATE) is None:
            return wanted
        fps = float(self._first(RESULTING_RATE) or self._first(RATE))
        fps = min(fps, 1e6 / (self._first(EXPOSURE) or 1.0))
        if fps < wanted * (1 - RATE_TOLERANCE):
            raise InputError(
                f"{self._camera} reaches only {fps:.4g} fps of the {wanted:g} asked for. Shorten "
                "camera.exposure_ms, shrink camera.region, or lower camera.fps."
            )
        return wanted if self._settings.trigger else fps

    def _crop(self, region: Region) -> None:
        self._offer(("CenterX", "CenterY"), False)
        self._offer(("OffsetX", "OffsetY"), 0)  # An old offset would limit the new size.
        for key, name in REGION.items():
            value = getattr(region, key)
            if self._nodes.writable(name):
                low, high, step = self._nodes.steps(name)
                if low <= value <= high:
                    value -= (value - low) % step
            elif value == 0:
                continue
            self._set(f"region.{key}", (name,), value)

    def _first(self, names: tuple[str, ...]) -> Any:
        return next((v for name in names if (v := self._nodes.get(name)) is not None), None)

    def _set(self, key: str, names: tuple[str, ...], value: Value) -> None:
        """Sets every one of `names` that exists: some cameras obey only the older name."""
        writable = [name for name in names if self._nodes.writable(name)]
        if not writable and self._first(names) != value:
            raise InputError(
                f"{self._camera} has no adjustable feature {names[0]}, so camera.{key} cannot "
                "be set. Remove that key, or use the maker's name for it in camera.features."
            )
        for name in writable:
            try:
                self._nodes.put(name, value)
            except self._refusals as error:
                allowed = self._nodes.allowed(name)
                reason = f"It takes {allowed}" if allowed else first_line(error)
                raise InputError(
                    f"{self._camera} refused {name} = {value!r}. {reason}. Change camera.{key}."
                ) from error

    def _offer(self, names: tuple[str, ...], value: Value) -> None:
        """Sets features that only some cameras have, unless the rig file has set them."""
        for name in names:
            if name not in self._settings.features and self._nodes.writable(name):
                with suppress(*self._refusals):
                    self._nodes.put(name, value)
