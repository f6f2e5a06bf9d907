"""Setting up a camera through the standard GenICam feature names, and reading them back."""

from collections.abc import Sequence
from typing import Any, Literal, Protocol, Self

from pydantic import Field, model_validator

from analysis._errors import InputError
from hardware._cameras._live import LiveCameraSettings, Region, Setup
from hardware._vendor import first_line

Value = bool | int | float | str
BUFFER_S = 1.0
BUFFER_BYTES = 256 * 2**20
RATE_TOLERANCE = 0.02

# Each feature's present name, then those of older cameras.
EXPOSURE = ("ExposureTime", "ExposureTimeAbs")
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


class FeatureCameraSettings(LiveCameraSettings):
    serial: str | None = None
    """The camera's serial number or user-defined name. Needed if there are several."""
    gain_db: float | None = Field(None, ge=-20, le=100)
    """Gain. Left as it is on the camera if not given."""
    pixel_format: Literal["Mono8", "Mono10", "Mono12", "Mono16"] = "Mono8"
    """Bit depth. More than 8 bits are scaled to fill 16."""
    trigger: str | None = Field(None, min_length=1)
    """The input whose pulses each start a frame, such as "Line1". Free-running if not given."""
    trigger_edge: Literal["rising", "falling"] = "rising"
    """The edge of the trigger that starts a frame."""
    strobe: str | None = Field(None, min_length=1)
    """The output to hold active during each exposure, such as "Line2"."""
    features: dict[str, Value] = Field(default_factory=dict)
    """Other GenICam features by name, such as `BinningVertical = 2`. Set first, in order."""

    @model_validator(mode="after")
    def _exposure_fits(self) -> Self:
        if self.exposure_ms is not None and self.exposure_ms * self.fps > 1000:
            raise ValueError(
                f"an exposure of {self.exposure_ms:g} ms does not fit in a frame at "
                f"{self.fps:g} fps. Use at most {1000 / self.fps:.3g} ms, or lower fps"
            )
        return self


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
            self._set("exposure_ms", EXPOSURE, settings.exposure_ms * 1000)
        if settings.gain_db is not None:
            self._set("gain_db", ("Gain", "GainAbs"), settings.gain_db)
        if settings.strobe:
            self._set("strobe", ("LineSelector",), settings.strobe)
            self._offer(("LineMode",), "Output")
            self._set("strobe", ("LineSource",), "ExposureActive")
        self._offer(("TriggerSelector",), "FrameStart")
        self.arm(False)
        fps = self._pace()
        if settings.trigger:
            self._set("trigger", ("TriggerSource",), settings.trigger)
            self._set(
                "trigger_edge", ("TriggerActivation",), f"{settings.trigger_edge.title()}Edge"
            )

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
                "exposure_ms": None if exposure_us is None else exposure_us / 1000,
                "gain_db": self._first(("Gain", "GainAbs")),
                "pixel_format": nodes.get("PixelFormat"),
                "region": {key: nodes.get(name) or 0 for key, name in REGION.items()},
                "trigger": nodes.get("TriggerSource") if settings.trigger else None,
                "strobe": nodes.get("LineSelector") if settings.strobe else None,
                "features": {name: nodes.get(name) for name in settings.features},
                "firmware": nodes.get("DeviceFirmwareVersion"),
            },
        )

    def arm(self, triggered: bool) -> None:
        """Switches between the trigger and the camera's own timer."""
        # The rate limit is lifted for a trigger, or a pulse a little early would be ignored.
        if triggered:
            self._offer(RATE_SWITCH, False)
            self._set("trigger", ("TriggerMode",), "On")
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

    def _pace(self) -> float:
        wanted = self._settings.fps
        self._offer(("AcquisitionFrameRateAuto",), "Off")
        if self._settings.trigger and self._first(RATE) is None:
            return wanted
        self._set("fps", RATE, wanted)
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
        refusals: tuple[type[BaseException], ...]
        refusals = (*self._nodes.errors, TypeError, ValueError, OverflowError)
        for name in writable:
            try:
                self._nodes.put(name, value)
            except refusals as error:
                allowed = self._nodes.allowed(name)
                reason = f"It takes {allowed}" if allowed else first_line(error)
                raise InputError(
                    f"{self._camera} refused {name} = {value!r}. {reason}. Change camera.{key}."
                ) from error

    def _offer(self, names: tuple[str, ...], value: Value) -> None:
        """Sets features that only some cameras have, unless the rig file has set them."""
        for name in names:
            if name not in self._settings.features and self._nodes.writable(name):
                try:
                    self._nodes.put(name, value)
                except self._nodes.errors:
                    continue


def choose(names: Sequence[tuple[str, ...]], wanted: str | None, where: str) -> int:
    """The index of the camera that goes by `wanted`. Each camera's serial number is first."""
    matches = [i for i, known in enumerate(names) if wanted is None or wanted in known]
    if len(matches) == 1:
        return matches[0]
    found = ", ".join(known[0] for known in names)
    if not names:
        raise InputError(
            f"No camera was found {where}. Check its cable and power, and that the maker's "
            "viewer shows it."
        )
    if wanted is None:
        raise InputError(f"Several cameras are {where}. Set camera.serial to one of: {found}.")
    raise InputError(f"No one camera {where} is {wanted!r}. Set camera.serial to one of: {found}.")
